"""Solves with the finite volumes' matrices. See "The solver" in docs/tissue.md."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from itertools import cycle

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from vasctracer.methods.fvm.grid import Grid
from vasctracer.model.tissue import TissueBox
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError

TOLERANCE = 1e-7  # of an iteration: its residual, over that of the values it starts from
_QUICK_ITERATIONS, _MOST_ITERATIONS = 30, 1000
_MOST_ENTRIES = 10_000_000
_REMEMBERED = 4  # earlier solves, from which the next one is guessed


class Solver(ABC):
    """Solves (K + diag(storage)) @ c = load, for the transport matrix K of a grid."""

    work: float  # of one solve, in entries of a sparse matrix

    @abstractmethod
    def solve(self, load: Floats, start: Floats | None = None) -> Floats:
        """`start` is a guess."""

    def solve_many(self, loads: Floats) -> Floats:
        """For each column of (cells, n)."""
        return np.column_stack([self.solve(load) for load in loads.T])

    @abstractmethod
    def transposed(self) -> Callable[[Floats], Floats]:
        """`solve_many` for the transposed matrix."""


def solver_for(grid: Grid, storage: Floats, solves: int, tolerance: float = TOLERANCE) -> Solver:
    """The kind that is faster for so many solves."""
    matrix = csr_array(diags_array(storage) + grid.transport)
    if grid.box is None or _is_quick_to_factorise(grid.box, solves):
        return Direct(matrix)
    return Iterative(matrix, grid.box, tolerance)


def factor_entries(box: TissueBox) -> float:
    """Roughly, in the LU factors of a box. It is 0 if they are too large to be tried."""
    thinnest, middle, _ = sorted(box.shape)
    entries = box.cells * thinnest * (14 + 6 * math.log2(middle / thinnest))
    return entries if entries <= _MOST_ENTRIES else 0.0


def _is_quick_to_factorise(box: TissueBox, solves: int) -> bool:
    """Costs are in entries of the factors. They are fits to timings of cubes and of slabs."""
    entries = factor_entries(box)
    direct = (solves + 20 + entries / box.cells / 5) * entries
    return box.diffusivity == 0 or 0 < direct < solves * (600_000 + 170 * box.cells)


class Direct(Solver):
    """LU factors. Conservation makes the diagonal a safe pivot."""

    def __init__(self, matrix: csr_array) -> None:
        try:
            # SuperLU solves with the transpose of its factors about a fifth faster.
            factors = splu(
                csc_array(matrix.T),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                relax=1,
                panel_size=4,
                options={"SymmetricMode": True},
            )
        except RuntimeError as failure:
            raise VasctracerError(
                f"The network's equations cannot be solved ({failure}). Part of it may be nearly "
                "closed, or it is too large.",
                "Check --diffusivity, or use --method particles.",
            ) from None
        self._solve: Callable[..., Floats] = factors.solve  # SciPy's stubs lack its second argument
        self.work = factors.nnz

    def solve(self, load: Floats, start: Floats | None = None) -> Floats:
        return self._solve(load, "T")

    def solve_many(self, loads: Floats) -> Floats:
        return self.solve(loads)

    def transposed(self) -> Callable[[Floats], Floats]:
        return self._solve


class Iterative(Solver):
    """BiCGStab on the cells of a box, with the vessels eliminated by their LU factors.

    The preconditioner spreads the exchange evenly over the box. That leaves constant coefficients,
    for which a cosine transform is an exact solve. If the wall conducts far better than the tissue,
    that is not enough, and exact solves near the vessels are added.
    """

    def __init__(self, matrix: csr_array, box: TissueBox, tolerance: float) -> None:
        self._first = first = matrix.shape[0] - box.cells
        self._matrix, self._box, self._tolerance = matrix, box, tolerance
        self._vessels = Direct(matrix[:first, :first])
        self._into_vessels, self._into_tissue = matrix[:first, first:], matrix[first:, :first]
        self._tissue = matrix[first:, first:]
        self._is_stiff = False
        self._earlier_flux, self._earlier_change = np.zeros((2, _REMEMBERED, box.cells))
        self._rows = cycle(range(_REMEMBERED))
        self.work = 20 * (self._vessels.work + 3 * matrix.nnz)

    def solve(self, load: Floats, start: Floats | None = None) -> Floats:
        tissue = np.zeros(self._box.cells) if start is None else start[self._first :]
        excess = self._excess(load, tissue)
        if scale := np.abs(excess).max():
            tissue = tissue + scale * self._iterate(excess / scale)
            # One shift of all cells puts back the tracer that the iteration has left over.
            tissue += self._excess(load, tissue).mean() / self._mean_conductance
        return np.append(self._in_vessels(load, tissue), tissue)

    def transposed(self) -> Callable[[Floats], Floats]:
        return Iterative(csr_array(self._matrix.T), self._box, self._tolerance).solve_many

    def _iterate(self, flux: Floats) -> Floats:
        shape, stiff = (self._box.cells,) * 2, self._is_stiff
        change, failed = bicgstab(
            LinearOperator(shape, self._outflux, dtype=float),
            flux,
            x0=self._guess(flux),
            rtol=self._tolerance,
            maxiter=_MOST_ITERATIONS if stiff else _QUICK_ITERATIONS,
            M=LinearOperator(shape, self._solve_both if stiff else self._solve_evenly, dtype=float),
        )
        if failed and stiff:
            raise VasctracerError(
                "The iteration for the tissue's cells does not settle. The wall may conduct "
                "far better than the tissue.",
                "Lower --permeability, --dt or --tissue-cells.",
            )
        if failed:
            self._is_stiff = True
            return self._iterate(flux)
        row = next(self._rows)
        self._earlier_flux[row], self._earlier_change[row] = flux, change
        return change

    def _guess(self, flux: Floats) -> Floats:
        """One step is much like the last few, so combine them as their fluxes fit this one."""
        earlier = self._earlier_flux
        weights = np.linalg.lstsq(earlier @ earlier.T, earlier @ flux, rcond=1e-13)[0]
        guess: Floats = weights @ self._earlier_change
        return guess

    def _in_vessels(self, load: Floats, tissue: Floats) -> Floats:
        return self._vessels.solve(load[: self._first] - self._into_vessels @ tissue)

    def _excess(self, load: Floats, tissue: Floats) -> Floats:
        """What each of the tissue's cells gains, when the vessels are in balance with them."""
        from_vessels = self._into_tissue @ self._in_vessels(load, tissue)
        excess: Floats = load[self._first :] - from_vessels - self._tissue @ tissue
        return excess

    def _outflux(self, tissue: Floats) -> Floats:
        """What each of them loses, without a load."""
        vessels = self._vessels.solve(self._into_vessels @ tissue)
        flux: Floats = self._tissue @ tissue - self._into_tissue @ vessels
        return flux

    @cached_property
    def _mean_conductance(self) -> float:
        """m³/s: the mean loss of a cell, when all hold the concentration 1."""
        return float(self._outflux(np.ones(self._box.cells)).mean())

    @cached_property
    def _responses(self) -> NDArray[np.float32]:
        """Of each mode of the cosine transform, over that of the uniform one, which is left out."""
        box = self._box
        x, y, z = (
            4 * conductance * np.sin(np.pi / 2 * np.arange(cells) / cells) ** 2
            for cells, conductance in zip(box.shape, box.conductances, strict=True)
        )
        responses = 1 / (1 + (x[:, None, None] + y[:, None] + z) / self._mean_conductance)
        responses[0, 0, 0] = 0
        return np.asarray(responses, np.float32)

    @cached_property
    def _near(self) -> Direct:
        """The same equations, where the tissue's cells meet only through the vessels."""
        apart = diags_array(self._tissue.diagonal())
        rows = self._matrix[: self._first], hstack([self._into_tissue, apart])
        return Direct(csr_array(vstack(rows)))

    def _solve_evenly(self, flux: Floats) -> Floats:
        """In single precision, but for the uniform mode, which can dwarf the others."""
        mean = np.float64(flux.mean())
        modes = fft.dctn((flux - mean).astype(np.float32).reshape(self._box.shape))
        uneven = fft.idctn(modes * self._responses, overwrite_x=True).ravel()
        return np.asarray((uneven + mean) / self._mean_conductance)

    def _solve_near(self, flux: Floats) -> Floats:
        return self._near.solve(np.pad(flux, (self._first, 0)))[self._first :]

    def _solve_both(self, flux: Floats) -> Floats:
        tissue = self._solve_near(flux)
        for solve in (self._solve_evenly, self._solve_near):
            tissue = tissue + solve(flux - self._outflux(tissue))
        return tissue
