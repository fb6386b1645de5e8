"""Directions for flows that a file gives as magnitudes."""

import numpy as np

from vasctracer import topology
from vasctracer.arrays import Floats, Ints, sum_by
from vasctracer.flow.balance import SMALL


def imbalance(ends: Ints, flow: Floats, vertices: int) -> float:
    """The flow that appears or vanishes at junctions, as a share of all flow."""
    inner = topology.degree(ends, vertices) > 1
    lost = np.abs(topology.divergence(ends, flow, vertices)[inner]).sum()
    return float(lost / np.abs(flow).sum()) if lost else 0.0


def orient(ends: Ints, magnitude: Floats, hint: Floats, vertices: int) -> Floats:
    """Sign each magnitude as its `hint` is, and where that is 0, so that the junctions balance.

    Balance fixes directions only relative to each other. A group of edges with no hint at all
    flows the way that most of its flow is written.
    """
    edges = len(ends)
    a, b, alike = _relative_directions(ends, magnitude, vertices)
    # Edge e has two states, e as written and e + edges reversed. Link those that go together.
    forward = np.column_stack([a, np.where(alike, b, b + edges)])
    group = topology.components(np.vstack([forward, (forward + edges) % (2 * edges)]), 2 * edges)
    sign = np.sign(hint)
    for votes in (sign * magnitude, magnitude):
        support = sum_by(group[:edges], votes, 2 * edges)
        sign = np.where(sign != 0, sign, np.sign(support[group[:edges]] - support[group[edges:]]))
    # A tie: any choice that is the same throughout the group will do.
    tied = np.where(group[:edges] <= group[edges:], 1.0, -1.0)
    return magnitude * np.where(sign != 0, sign, tied)


def _relative_directions(ends: Ints, magnitude: Floats, vertices: int) -> tuple[Ints, Ints, Ints]:
    """Pairs of edges, and 1 where their flows have the same sign.

    Where the largest flow at a vertex equals the sum of the rest, it runs against all of them.
    """
    vertex, size = ends.ravel(), np.repeat(magnitude, 2)
    order = np.argsort(size, kind="stable")
    largest = np.zeros(vertices, np.int64)
    np.maximum.at(largest, vertex[order], np.arange(len(order)))
    main = order[largest[vertex]]
    gap = np.abs(2 * size[main] - sum_by(vertex, size, vertices)[vertex])
    clear = (gap <= SMALL * size[main]) & (size > 4 * gap + 1e-9 * size[main])
    other = np.flatnonzero(clear & (main // 2 != np.arange(len(vertex)) // 2))
    return main[other] // 2, other // 2, (main[other] + other) % 2
