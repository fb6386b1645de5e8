"""Euler steps on a grid."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from vasctracer.methods.fvm.grid import Grid
from vasctracer.methods.fvm.solvers import TOLERANCE, solver_for
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError

# From the concentration, and the level of the source over the step, to a new array one step on.
Step = Callable[[Floats, float], Floats]


class BlowUpError(VasctracerError):
    """Explicit stepping has grown far beyond any plausible value."""


def implicit(
    grid: Grid,
    dt: float,
    source: Floats | None = None,
    *,
    steps: int = 1000,
    tolerance: float = TOLERANCE,
) -> Step:
    """Backward Euler. `source` is the flux into each cell at level 1.

    The solver is chosen for about so many `steps`. `tolerance` is that of an iterative one.
    """
    storage = grid.volume / dt
    solve = solver_for(grid, storage, steps, tolerance).solve
    source = np.zeros(0) if source is None else source
    fed = np.flatnonzero(source)
    flux = source[fed]

    def step(c: Floats, level: float) -> Floats:
        load = storage * c
        load[fed] += level * flux
        return solve(load, c)

    return step


def explicit(grid: Grid, dt: float, source: Floats | None = None) -> Step:
    """Forward Euler: one product with a sparse matrix."""
    update = csr_array(eye_array(len(grid.volume)) - diags_array(dt / grid.volume) @ grid.transport)
    source = np.zeros(0) if source is None else source
    fed = np.flatnonzero(source)
    rise = dt * source[fed] / grid.volume[fed]

    def step(c: Floats, level: float) -> Floats:
        later: Floats = update @ c
        later[fed] += level * rise
        return later

    return step


def second_order(grid: Grid, dt: float, source: Floats, steps: int, tolerance: float) -> Step:
    """Alexander's L-stable Runge–Kutta scheme: two backward Euler stages with one matrix."""
    gamma = 1 - 0.5**0.5
    stage = implicit(grid, gamma * dt, source, steps=2 * steps, tolerance=tolerance)
    return lambda c, level: stage(c + (1 / gamma - 1) * (stage(c, level) - c), level)


def guarded(step: Step, bound: float, error: BlowUpError) -> Step:
    """`step`, raising `error` as soon as a value passes ±`bound`."""

    def checked(c: Floats, level: float) -> Floats:
        later = step(c, level)
        if not np.abs(later).max() <= bound:
            raise error
        return later

    return checked
