"""Questions about a graph that is given as `ends`, the (edges, 2) array of vertex numbers."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from vasctracer.arrays import Floats, Ints, sum_by


def degree(ends: Ints, vertices: int) -> Ints:
    """How many edge ends meet at each vertex."""
    return np.bincount(ends.ravel(), minlength=vertices)


def components(ends: Ints, vertices: int) -> Ints:
    """The number of each vertex's connected component."""
    links = coo_array((np.ones(len(ends), bool), (ends[:, 0], ends[:, 1])), (vertices, vertices))
    return connected_components(links, directed=False)[1].astype(np.int64)


def divergence(ends: Ints, flow: Floats, vertices: int) -> Floats:
    """The net flow that the edges carry away from each vertex."""
    return sum_by(ends[:, 0], flow, vertices) - sum_by(ends[:, 1], flow, vertices)


def throughput(ends: Ints, flow: Floats, vertices: int) -> Floats:
    """The larger of the flows that the edges carry to and from each vertex."""
    both = sum_by(ends.ravel(), np.repeat(np.abs(flow), 2), vertices)
    return (both + np.abs(divergence(ends, flow, vertices))) / 2
