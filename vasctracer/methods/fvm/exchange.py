"""Where the wall of a vessel meets the cells of a box. See "The grid" in docs/tissue.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from vasctracer.model.problem import Problem
from vasctracer.model.tissue import TissueBox
from vasctracer.support.arrays import Bools, Floats, Ints, runs

_POINTS = 20  # on the circle around a piece, as in DuMuX; a wide circle has a multiple of it
_POINTS_AT_ONCE = 500_000
_ON_A_SIDE = 1e-9  # cells; a point that lies no further outside the box is in it


@dataclass(frozen=True, eq=False)
class Links:
    """Each carries the flux conductance·(c[vessel] − c_t[seen]) into the tissue's cell `fed`."""

    vessel: Ints  # (links,), cells of the vessels
    seen: Ints  # (links,), cells of the tissue
    fed: Ints  # (links,), cells of the tissue
    conductance: Floats  # (links,), m³/s


@dataclass(frozen=True, eq=False)
class _Pieces:
    """The vessels' cells, cut at the faces of the tissue's cells."""

    cell: Ints  # (pieces,), of the vessels
    vessel: Ints  # (pieces,)
    middle: Floats  # (pieces, 3), in cells from the box's lowest corner
    length: Floats  # (pieces,), m


def expected_links(problem: Problem, box: TissueBox, cells_per_edge: int) -> float:
    """Roughly how many there will be, without finding them."""
    start, step = _lines(problem, box)
    faces = np.abs(np.clip(start + step, 0, box.shape) - np.clip(start, 0, box.shape)).sum(axis=1)
    around = np.minimum(1 + 8 * wall_radius(problem, box) / box.spacing.min(), 4 * max(box.shape))
    return float(((faces + cells_per_edge) * around)[problem.vessels.leak_rate > 0].sum())


def link_to_box(problem: Problem, box: TissueBox, cells_per_edge: int) -> Links:
    """Each piece sees the cells that hold the points of a circle around it.

    As in DuMuX, what it loses goes to the cell of its middle. That is unsound where the circle is
    wider than a cell, or the wall conducts better than the tissue. There each point of the circle
    exchanges with its own cell, which keeps every value within the range of its neighbours.
    """
    pieces, radius = _cut(problem, box, cells_per_edge), wall_radius(problem, box)
    wall = problem.vessels.wall_conductance
    central = (2 * radius <= box.spacing.min()) & (wall <= box.porosity * box.diffusivity)
    across = _normals(_lines(problem, box)[1] * box.spacing) * radius[:, None, None] / box.spacing
    multiple = np.minimum(4 * np.pi * radius / box.spacing.min() / _POINTS, max(box.shape))
    multiple = np.ceil(multiple).astype(np.int64)[pieces.vessel]

    no_cells = np.zeros(0, np.int64)
    found: list[tuple[Any, ...]] = [(no_cells, no_cells, no_cells, np.zeros(0))]
    for some, points in _batches(multiple):
        vessel, middle = pieces.vessel[some], pieces.middle[some]
        angle = 2 * np.pi * (np.arange(points) + 0.5) / points
        circle = middle[:, None] + np.column_stack([np.cos(angle), np.sin(angle)]) @ across[vessel]
        piece, point = np.nonzero(_inside(circle, box))
        where = piece, _cell_at(circle[piece, point], box)
        count = coo_array((np.ones(len(piece)), where), (len(some), box.cells)).tocsr().tocoo()
        fed = np.where(central[vessel][count.row], _cell_at(middle, box)[count.row], count.col)
        conductance = (wall[vessel] * pieces.length[some])[count.row] * count.data / points
        found.append((pieces.cell[some][count.row], count.col, fed, conductance))
    return Links(*map(np.concatenate, zip(*found, strict=True)))


def _lines(problem: Problem, box: TissueBox) -> tuple[Floats, Floats]:
    """(vessels, 3), in cells: where each begins, and the way to its end."""
    network = problem.network
    start, end = network.points[network.segments[problem.vessels.segment].T]
    return (start - box.corners[0]) / box.spacing, (end - start) / box.spacing


def wall_radius(problem: Problem, box: TissueBox) -> Floats:
    """(vessels,), m: R, which includes the wall's thickness."""
    radius: Floats = problem.network.radius[problem.vessels.segment] + box.wall_thickness
    return radius


def _cut(problem: Problem, box: TissueBox, cells_per_edge: int) -> _Pieces:
    """The pieces of leaky vessels that lie in the box. A winding vessel counts as straight."""
    start, step = _lines(problem, box)
    leaky = np.flatnonzero(problem.vessels.leak_rate)
    # A cut is a vessel, and a share of the way along it.
    vessels = [np.repeat(leaky, cells_per_edge + 1)]
    shares = [np.tile(np.linspace(0, 1, cells_per_edge + 1), len(leaky))]
    for x, dx, cells in zip(start[leaky].T, step[leaky].T, box.shape, strict=True):
        first = np.clip(np.floor(np.minimum(x, x + dx)) + 1, 0, cells + 1)
        end = np.clip(np.ceil(np.maximum(x, x + dx)), 0, cells + 1)
        line, k = runs(np.maximum(end - first, 0).astype(np.int64))
        vessels.append(leaky[line])
        shares.append((first[line] + k - x[line]) / dx[line])
    vessel, share = np.concatenate(vessels), np.concatenate(shares)
    order = np.lexsort((share, vessel))
    vessel, share = vessel[order], share[order]

    cut = np.flatnonzero((vessel[1:] == vessel[:-1]) & (share[1:] > share[:-1]))
    vessel, along, span = vessel[cut], (share[cut] + share[cut + 1]) / 2, np.diff(share)[cut]
    middle = start[vessel] + along[:, None] * step[vessel]
    place = np.minimum(along * cells_per_edge, cells_per_edge - 1).astype(np.int64)
    cell, length = vessel * cells_per_edge + place, span * problem.vessels.length[vessel]
    kept = _inside(middle, box)
    return _Pieces(cell[kept], vessel[kept], middle[kept], length[kept])


def _normals(direction: Floats) -> Floats:
    """(lines, 2, 3): two unit vectors at right angles to each line, and to each other."""
    direction = np.where(direction.any(axis=1, keepdims=True), direction, [1.0, 0.0, 0.0])
    first = np.cross(direction, np.eye(3)[np.abs(direction).argmin(axis=1)])
    both = np.stack([first, np.cross(direction, first)], axis=1)
    normals: Floats = both / np.linalg.norm(both, axis=2, keepdims=True)
    return normals


def _batches(multiple: Ints) -> Iterator[tuple[Ints, int]]:
    """Some pieces whose circles have equally many points, and that number."""
    for points in _POINTS * np.unique(multiple):
        alike = np.flatnonzero(_POINTS * multiple == points)
        for some in np.array_split(alike, math.ceil(len(alike) * points / _POINTS_AT_ONCE)):
            yield some, int(points)


def _inside(position: Floats, box: TissueBox) -> Bools:
    within = (position >= -_ON_A_SIDE) & (position <= np.add(box.shape, _ON_A_SIDE))
    inside: Bools = within[..., 0] & within[..., 1] & within[..., 2]
    return inside


def _cell_at(position: Floats, box: TissueBox) -> Ints:
    return np.asarray(np.ravel_multi_index(position.astype(np.int64).T, box.shape, mode="clip"))
