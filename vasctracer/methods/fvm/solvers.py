"""Solves with the finite volumes' matrices. See "The solver" in docs/tissue.md."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from vasctracer.methods.fvm.grid import Grid
from vasctracer.model.tissue import TissueBox
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError

TOLERANCE = 1e-7  # of an iteration: its residual, over that of the values it starts from
_MOST_ITERATIONS = 2000


class Solver(ABC):
    """Solves (K + diag(storage)) @ c = load, for the transport matrix K of a grid."""

    name: str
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


def _is_quick_to_factorise(box: TissueBox, solves: int) -> bool:
    return box.diffusivity == 0 or box.cells < 3000


class Direct(Solver):
    """LU factors. Conservation makes the diagonal a safe pivot."""

    name = "direct"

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
    for which a cosine transform is an exact solve.
    """

    name = "iterative"

    def __init__(self, matrix: csr_array, box: TissueBox, tolerance: float) -> None:
        first = matrix.shape[0] - box.cells
        self._matrix, self._box, self._tolerance = matrix, box, tolerance
        self._vessels = Direct(matrix[:first, :first])
        self._into_vessels, self._into_tissue = matrix[:first, first:], matrix[first:, :first]
        self._tissue = matrix[first:, first:]
        self.work = 20 * (self._vessels.work + 3 * matrix.nnz)

    def solve(self, load: Floats, start: Floats | None = None) -> Floats:
        first, shape = len(load) - self._box.cells, (self._box.cells,) * 2
        tissue = np.zeros(self._box.cells) if start is None else start[first:]
        vessels = self._vessels.solve(load[:first] - self._into_vessels @ tissue)
        excess = load[first:] - self._into_tissue @ vessels - self._tissue @ tissue
        if scale := np.abs(excess).max():
            change, failed = bicgstab(
                LinearOperator(shape, self._reduced, dtype=float),
                excess / scale,
                rtol=self._tolerance,
                maxiter=_MOST_ITERATIONS,
                M=LinearOperator(shape, self._precondition, dtype=float),
            )
            if failed:
                raise VasctracerError(
                    "The iteration for the tissue's cells does not settle. The wall may conduct "
                    "far better than the tissue.",
                    "Lower --permeability, --dt or --tissue-cells.",
                )
            tissue = tissue + scale * change
            vessels = self._vessels.solve(load[:first] - self._into_vessels @ tissue)
        return np.append(vessels, tissue)

    def transposed(self) -> Callable[[Floats], Floats]:
        return Iterative(csr_array(self._matrix.T), self._box, self._tolerance).solve_many

    def _reduced(self, tissue: Floats) -> Floats:
        """The flux out of each of the tissue's cells, when the vessels follow them."""
        vessels = self._vessels.solve(self._into_vessels @ tissue)
        flux: Floats = self._tissue @ tissue - self._into_tissue @ vessels
        return flux

    @cached_property
    def _inverse_rates(self) -> Floats:
        """s/m³, for each mode of the cosine transform."""
        box = self._box
        x, y, z = (
            4 * conductance * np.sin(np.pi / 2 * np.arange(cells) / cells) ** 2
            for cells, conductance in zip(box.shape, box.conductances, strict=True)
        )
        evenly = float(self._reduced(np.ones(box.cells)).mean())
        inverse: Floats = 1 / (x[:, None, None] + y[:, None] + z + evenly)
        return inverse

    def _precondition(self, flux: Floats) -> Floats:
        modes = fft.dctn(flux.reshape(self._box.shape)) * self._inverse_rates
        return np.asarray(fft.idctn(modes, overwrite_x=True)).ravel()
