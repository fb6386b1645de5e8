"""Upwind finite volumes on any metric graph: the operator in space."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from vasctracer.model.tissue import TissueBox
from vasctracer.support import limits
from vasctracer.support.arrays import Floats, Ints, sum_by

_JUNCTION_ENTRIES = 200_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """The system volume·dc/dt = −transport @ c + feed @ (flux fed to each vertex).

    Cells are numbered edge after edge, each edge from its first end. A cell holds the amount
    volume·c, and it is c that diffusion makes continuous at a vertex. The cells of a tissue
    follow: a sleeve for each of those cells, or else the cells of a box.
    """

    volume: Floats  # (cells,), m³
    transport: csr_array  # (cells, cells), m³/s
    feed: csr_array  # (cells, vertices): how a flux fed to a vertex spreads over cells
    drain: csr_array  # (vertices, cells), m³/s: the flux that leaves the graph, for given c
    throughflow: Floats  # (cells,), m³/s: the flow out of each cell
    loss: Floats  # (cells,), m³/s: into a sink or by uptake, for c = 1
    cells_per_edge: int
    vessel_cells: int
    box: TissueBox | None = None

    def edge_means(self, c: Floats) -> Floats:
        """(edges,): the mean of `c` over each edge."""
        means: Floats = c[: self.vessel_cells].reshape(-1, self.cells_per_edge).mean(axis=1)
        return means

    def fields(self, c: Floats) -> Floats:
        """The mean of `c` over each edge, and then over each sleeve or in each cell of the box."""
        vessels, tissue = self.edge_means(c), c[self.vessel_cells :]
        return np.append(vessels, tissue if self.box else self.edge_means(tissue))

    def edge_of(self, cell: int) -> int | None:
        """The edge of a cell or of its sleeve, and None in a box."""
        if self.box and cell >= self.vessel_cells:
            return None
        return cell % self.vessel_cells // self.cells_per_edge


def discretise(
    ends: Ints,
    length: Floats,
    area: Floats,
    velocity: Floats,
    diffusivity: ArrayLike,
    *,
    leak: ArrayLike = 0.0,
    inflow: ArrayLike = 0.0,
    outflow: ArrayLike = 0.0,
) -> Grid:
    """Cut each edge into equal cells. `velocity` is (edges, cells of an edge + 1), at their faces.

    `diffusivity` and `leak` (1/s) are given by edge, `inflow` and `outflow` (m³/s) by vertex;
    one number serves for all. A vertex with neither is closed, whatever flows towards it.
    """
    edges, per_edge, vertices = len(ends), velocity.shape[1] - 1, int(ends.max()) + 1
    volume = np.repeat(area * length / per_edge, per_edge)
    flow = area[:, None] * velocity
    onward, backward = np.maximum(flow, 0.0), np.maximum(-flow, 0.0)
    conductance = (np.asarray(diffusivity) * area * per_edge / length)[:, None]

    def across_inner_faces(advected: Floats) -> Floats:
        return np.hstack([advected[:, 1:-1] + conductance, np.zeros((edges, 1))]).ravel()[:-1]

    shape = (len(volume), len(volume))
    inner = np.array([across_inner_faces(onward), across_inner_faces(backward)])
    transfer = csr_array(diags_array(inner, offsets=[-1, 1], shape=shape))

    ports = _Ports(
        vertex=ends.ravel(),
        cell=(per_edge * np.arange(edges)[:, None] + [0, per_edge - 1]).ravel(),
        shape=(len(volume), vertices),
    )
    arriving = np.column_stack([backward[:, 0], onward[:, -1]]).ravel()
    leaving = np.column_stack([onward[:, 0], backward[:, -1]]).ravel()
    outflow = np.broadcast_to(np.asarray(outflow, float), vertices)
    supply, demand = ports.total(arriving) + np.asarray(inflow), ports.total(leaving) + outflow
    # The flow that balances at a vertex mixes there perfectly, as in DuMuX. Any excess shares
    # the vertex value of the diffusive fluxes, which keeps the scheme conservative and consistent.
    balanced = np.minimum(supply, demand)
    mixed_in, mixed_out = _ratio(balanced, supply), _ratio(balanced, demand)
    give, take = arriving * mixed_in[ports.vertex], leaving * mixed_out[ports.vertex]
    half_cell = np.repeat(2 * conductance, 2)
    feed, advected, drained = ports.mix(give, take, outflow * mixed_out)
    _, diffused, seeped = ports.mix(
        half_cell + (arriving - give), half_cell + (leaving - take), outflow * (1 - mixed_out)
    )

    transfer, drain = transfer + advected + diffused, drained + seeped
    transfer = transfer - diags_array(transfer.diagonal())
    # A cell loses what the others and the outlets gain, so the amount is conserved to rounding.
    loss = np.repeat(np.broadcast_to(leak, edges), per_edge) * volume
    transport = csr_array(diags_array(transfer.sum(axis=0) + drain.sum(axis=0) + loss) - transfer)
    throughflow = (onward[:, 1:] + backward[:, :-1]).ravel()
    return Grid(volume, transport, feed, drain, throughflow, loss, per_edge, len(volume))


@dataclass(frozen=True, eq=False)
class _Ports:
    """The ends of the edges, where a cell touches a vertex."""

    vertex: Ints  # (2·edges,)
    cell: Ints  # (2·edges,)
    shape: tuple[int, int]  # cells, vertices

    def __post_init__(self) -> None:
        limits.check_size(
            "Too many vessels meet at one point: the number of couplings between finite volumes "
            "would be",
            float(np.sum(np.bincount(self.vertex) ** 2)),
            _JUNCTION_ENTRIES,
            "Use particles.",
        )

    def total(self, values: Floats) -> Floats:
        return sum_by(self.vertex, values, self.shape[1])

    def mix(self, give: Floats, take: Floats, escape: Floats) -> tuple[csr_array, ...]:
        """Each vertex gathers give·c from its ports, and divides it in the ratio take : escape.

        Returns the shares of the cells, the flux from cell to cell, and the flux that escapes.
        """
        capacity = self.total(take) + escape
        where = (self.cell, self.vertex)
        spread = csr_array((_ratio(take, capacity[self.vertex]), where), self.shape)
        gather = csr_array((give, where), self.shape).T
        escaped = diags_array(_ratio(escape, capacity)) @ gather
        return spread, csr_array(spread @ gather), csr_array(escaped)


def _ratio(part: Floats, whole: Floats) -> Floats:
    ratio: Floats = np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
    return ratio
