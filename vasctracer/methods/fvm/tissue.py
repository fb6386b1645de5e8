"""Adds the cells of the tissue to those of the vessels."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array, diags_array, eye_array, kron

from vasctracer.methods.fvm.exchange import Links, expected_links, link_to_box
from vasctracer.methods.fvm.grid import Grid
from vasctracer.methods.fvm.solvers import factor_entries
from vasctracer.model.problem import Problem
from vasctracer.model.tissue import Sleeves, TissueBox
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.machine import usable_memory

# Bytes at the peak of a run, besides the frames.
_CELL_BYTES, _LINK_BYTES, _FACTOR_BYTES = 700, 200, 40


def with_sleeves(grid: Grid, problem: Problem, sleeves: Sleeves) -> Grid:
    """A cell of tissue around each cell of a vessel."""
    vessels, per_edge, own = problem.vessels, grid.cells_per_edge, np.arange(len(grid.volume))
    pores = np.repeat(sleeves.pore_area * vessels.length / per_edge, per_edge)
    links = Links(own, own, own, np.repeat(vessels.leak_rate, per_edge) * grid.volume)
    return _joined(grid, pores, sleeves.uptake, csr_array((len(own), len(own))), links)


def with_box(grid: Grid, problem: Problem, box: TissueBox) -> Grid:
    _check_memory(problem, box, grid.cells_per_edge)
    pores = np.full(box.cells, box.pore_volume / box.cells)
    links = link_to_box(problem, box, grid.cells_per_edge)
    return replace(_joined(grid, pores, box.uptake, _diffusion(box), links), box=box)


def _check_memory(problem: Problem, box: TissueBox, cells_per_edge: int) -> None:
    need = (_CELL_BYTES + 8 * (problem.frames + 1)) * box.cells
    need += int(_LINK_BYTES * expected_links(problem, box, cells_per_edge))
    need += int(_FACTOR_BYTES * factor_entries(box))
    if need > (free := usable_memory()):
        raise VasctracerError(
            f"{problem.network.name}: a tissue of {box.cells:,} cells would need about "
            f"{need / 2**30:.3g} GiB of memory, and {free / 2**30:.3g} are free.",
            "Lower --tissue-cells or --frames, or use --tissue sleeve.",
        )


def _diffusion(box: TissueBox) -> csr_array:
    """(cells, cells), m³/s: two-point fluxes between neighbours, and none through the sides."""
    total = csr_array((box.cells, box.cells))
    for axis, (cells, conductance) in enumerate(zip(box.shape, box.conductances, strict=True)):
        if cells > 1 and conductance > 0:
            difference = diags_array([-1.0, 1.0], offsets=[0, 1], shape=(cells - 1, cells))
            before, after = math.prod(box.shape[:axis]), math.prod(box.shape[axis + 1 :])
            row = kron(conductance * (difference.T @ difference), eye_array(after), format="coo")
            total = total + csr_array(kron(eye_array(before), row, format="coo"))
    return total


def _joined(grid: Grid, pores: Floats, uptake: float, diffusion: csr_array, links: Links) -> Grid:
    """The tissue's cells follow those of the vessels."""
    first, cells = len(grid.volume), len(grid.volume) + len(pores)
    vessel, seen, fed = links.vessel, first + links.seen, first + links.fed
    rows = np.concatenate([vessel, vessel, fed, fed], dtype=np.int32)
    columns = np.concatenate([vessel, seen, vessel, seen], dtype=np.int32)
    values = np.outer([1, -1, -1, 1], links.conductance).ravel()
    exchange = coo_array((values, (rows, columns)), (cells, cells)).tocsr()
    apart = block_diag([grid.transport, diffusion + diags_array(uptake * pores)], format="csr")
    transport, among_all = csr_array(apart + exchange), csr_array(eye_array(cells, first))
    transport.eliminate_zeros()  # a tight wall joins nothing
    if transport.nnz < 2**31:  # short indices halve the time of a large product
        transport.indices = transport.indices.astype(np.int32)
        transport.indptr = transport.indptr.astype(np.int32)
    return replace(
        grid,
        volume=np.append(grid.volume, pores),
        transport=transport,
        feed=csr_array(among_all @ grid.feed),
        drain=csr_array(grid.drain @ among_all.T),
        loss=np.append(grid.loss, uptake * pores),
        throughflow=np.pad(grid.throughflow, (0, len(pores))),
    )
