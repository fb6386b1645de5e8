"""The three limits on the timestep of explicit Euler."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import ArpackError, eigs

from vasctracer.methods.fvm.grid import Grid
from vasctracer.support.arrays import Floats

_DENSE_CELLS = 100
_RESTARTS = 20


@dataclass(frozen=True)
class Limit:
    dt: float  # s
    edge: int | None  # the edge that sets it, or None if a box of tissue does


@dataclass(frozen=True)
class Limits:
    advective: Limit  # the flow crosses a cell in one step: the CFL number is 1
    positivity: Limit  # up to here, each new value is a weighted mean of old ones
    stability: Limit  # beyond this, some mode grows without bound


def explicit_limits(grid: Grid) -> Limits:
    """Find the limits. The positivity limit is never above the other two."""
    positivity = positivity_limit(grid)
    return Limits(
        _fastest(grid, grid.throughflow / grid.volume), positivity, _stability(grid, positivity)
    )


def positivity_limit(grid: Grid) -> Limit:
    """The one limit that guarantees a run without oscillations. It needs no eigenvalue."""
    return _fastest(grid, grid.transport.diagonal() / grid.volume)


def _fastest(grid: Grid, rate: Floats) -> Limit:
    cell = int(np.argmax(rate))
    return Limit(1 / float(rate[cell]) if rate[cell] else np.inf, grid.edge_of(cell))


def _stability(grid: Grid, positivity: Limit) -> Limit:
    """A mode that decays at the rate λ needs |1 − λ·dt| ≤ 1, that is dt ≤ 2·Re(1/λ)."""
    if np.isinf(positivity.dt):
        return positivity
    # In units of the positivity limit, and scaled so that diffusion is symmetric.
    scale = diags_array(np.sqrt(positivity.dt / grid.volume))
    rates, modes = _fast_modes(csr_array(scale @ grid.transport @ scale))
    fast = np.flatnonzero(np.abs(rates) > 1e-3)
    if not len(fast):
        return positivity
    bounds = 2 * (1 / rates[fast]).real
    cell = int(np.argmax(np.abs(modes[:, fast[np.argmin(bounds)]])))
    return Limit(positivity.dt * max(float(bounds.min()), 1.0), grid.edge_of(cell))


def _fast_modes(matrix: csr_array) -> tuple[NDArray[Any], NDArray[Any]]:
    """Eigenvalues with their vectors: all of a small matrix, the largest of a big one, or none.

    Long uniform vessels have crowded spectra, on which Arnoldi's method needs a looser tolerance.
    """
    cells = matrix.shape[0]
    if cells <= _DENSE_CELLS:
        return np.linalg.eig(matrix.toarray())
    start = np.random.default_rng(0).normal(size=cells)
    for tolerance in (1e-8, 1e-4, 1e-2):
        with suppress(ArpackError):
            return eigs(matrix, k=1, v0=start, tol=tolerance, maxiter=_RESTARTS)
    return np.empty(0), np.empty((cells, 0))
