"""The network in the order of the sweep: blocks that feed only later blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from _vasctracer.native import laplace
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spilu

from vasctracer.methods.chains import Chains
from vasctracer.model.problem import Vessels
from vasctracer.support.arrays import Bools, Floats, Ints, runs, starts

_SMALL_BLOCK = 12  # vertices; any order of so few is cheap to eliminate


@dataclass(frozen=True, eq=False)
class SweepGraph:
    compiled: Any  # laplace.Network
    vessel: Ints  # (vessels,): the problem's vessels in the sweep's order
    largest_block: int  # vertices


def peclet_numbers(edges: Vessels) -> Floats:
    return np.abs(edges.velocity) * edges.length / edges.diffusivity


def arrange(vessels: Vessels, chains: Chains, one_way: float) -> SweepGraph:
    """Order and analyse the network. No tracer crosses an edge upstream from Pe = `one_way` on."""
    edges, peclet = chains.merged, peclet_numbers(chains.merged)
    along = edges.flow >= 0
    tail, head = edges.ends_by_flow
    block = _blocks(tail, head, peclet < one_way, edges.vertices)
    sizes = np.bincount(block)
    order = _elimination_order(tail, head, block, sizes[block] > _SMALL_BLOCK)
    place = np.empty_like(order)
    place[order[np.argsort(block[order], kind="stable")]] = np.arange(len(order))

    edge = np.argsort(place[tail], kind="stable")
    size = chains.size[edge]
    run, k = runs(size)
    vessel = chains.member[
        starts(chains.size)[edge][run] + np.where(along[edge][run], k, size[run] - 1 - k)
    ]
    inflow = edges.tracer_inflow.sum()
    compiled = laplace.Network(
        tail=place[tail[edge]],
        head=place[head[edge]],
        conductance=(edges.area * edges.diffusivity / edges.length / inflow)[edge],
        diffusion_time=(edges.length**2 / edges.diffusivity)[edge],
        peclet=peclet[edge],
        leak_rate=edges.leak_rate[edge],
        return_rate=edges.return_rate[edge] if edges.sleeves else None,
        uptake=edges.sleeves.uptake if edges.sleeves else 0.0,
        one_way=one_way,
        first_segment=np.append(0, np.cumsum(size)),
        length=vessels.length[vessel],
        inlets=place[edges.inlets],
        inflow=edges.tracer_inflow[edges.inlets] / inflow,
        outlets=place[edges.outlets],
        outflow=edges.outflow[edges.outlets] / inflow,
        first_vertex=np.append(0, np.cumsum(sizes)),
    )
    return SweepGraph(compiled, vessel, int(sizes.max()))


def _blocks(tail: Ints, head: Ints, two_way: Bools, vertices: int) -> Ints:
    """(vertices,): the strongly connected components, numbered in the order of the flow."""
    ways = np.append(tail, head[two_way]), np.append(head, tail[two_way])
    links = coo_array((np.ones(len(ways[0])), ways), (vertices, vertices)).tocsr()
    count, label = connected_components(links, connection="strong")
    between = label[tail] != label[head]
    places = laplace.topological_places(count, label[tail[between]], label[head[between]])
    block: Ints = places[label].astype(np.int64)
    return block


def _elimination_order(tail: Ints, head: Ints, block: Ints, in_large_block: Bools) -> Ints:
    """The vertices, with those of large blocks in SuperLU's order of minimum degree."""
    order, large = np.arange(len(block)), np.flatnonzero(in_large_block)
    if not len(large):
        return order
    inner = in_large_block[tail] & (block[tail] == block[head])
    number, diagonal = np.cumsum(in_large_block) - 1, np.arange(len(large))
    pattern = np.append(number[tail[inner]], diagonal), np.append(number[head[inner]], diagonal)
    # SciPy gives the order only with a factorisation. This one drops all but its diagonal.
    values = np.append(np.full(np.count_nonzero(inner), 1e-9), np.ones(len(large)))
    factors = spilu(
        coo_array((values, pattern), (len(large),) * 2).tocsc(),
        drop_tol=0.5,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    order[large[factors.perm_c]] = large
    return order
