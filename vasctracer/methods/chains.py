"""Consecutive vessels of equal radius, flow, diffusivity and leak rate, merged into one edge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vasctracer.model.problem import Vessels
from vasctracer.network import topology
from vasctracer.support.arrays import Bools, Floats, Ints, runs, starts, sum_by

_EQUAL = 1e-9  # relative


@dataclass(frozen=True, eq=False)
class Chains:
    """The same transport problem on fewer edges, and where each vessel lies on them."""

    merged: Vessels  # an edge for each chain; its `segment` is that of the first member
    vertex: Ints  # (merged vertices,): each one's number before merging
    size: Ints  # (chains,): how many vessels each has
    member: Ints  # (vessels,): the vessels, chain after chain, each chain from its first end
    backward: Bools  # (vessels,), as `member`: whether it points against its chain
    stop: Floats  # (vessels,), m, as `member`: how far along its chain it ends

    @cached_property
    def place(self) -> Ints:
        """(vessels,): where each vessel stands in `member`."""
        place = np.empty_like(self.member)
        place[self.member] = np.arange(len(place))
        return place


def merge_chains(vessels: Vessels, longest: int | None = None) -> Chains:
    """Merge across every plain joint. Inlets, outlets and changes of radius stay vertices.

    A chain of more than `longest` vessels is cut into several.
    """
    plain, last, hops = _follow(vessels)
    # Of a chain's two directions, keep the one whose last port has the lower number.
    side = (last[1::2] < last[0::2]).astype(np.int64)
    port = 2 * np.arange(len(side)) + side
    is_last = np.bincount(last[port], minlength=len(last)) > 0
    chain = (np.cumsum(is_last) - 1)[last[port]]
    size = np.bincount(chain)
    member = np.empty_like(chain)
    member[np.cumsum(size)[chain] - 1 - hops[port]] = np.arange(len(chain))
    if longest is not None and size.max() > longest:
        chain[member] = np.cumsum(runs(size)[1] % longest == 0) - 1
        size = np.bincount(chain)

    first, final = member[starts(size)], member[np.cumsum(size) - 1]
    origin = vessels.ends.ravel()
    plain[origin[port[first]]] = False
    vertex = np.flatnonzero(~plain)
    ends = np.column_stack([origin[port[first]], origin[port[final] ^ 1]])
    merged = Vessels(
        ends=(np.cumsum(~plain) - 1)[ends],
        length=sum_by(chain, vessels.length, len(size)),
        area=vessels.area[first],
        flow=np.where(side[first], -1, 1) * vessels.flow[first],
        diffusivity=vessels.diffusivity[first],
        leak_rate=vessels.leak_rate[first],
        fed=vessels.fed[first],
        segment=vessels.segment[first],
        inflow=vessels.inflow[vertex],
        tracer_inflow=vessels.tracer_inflow[vertex],
        outflow=vessels.outflow[vertex],
        point=vessels.point[vertex],
        tissue=vessels.tissue,
    )
    travelled = np.cumsum(vessels.length[member])
    before = (travelled - vessels.length[member])[starts(size)]
    stop = travelled - np.repeat(before, size)
    return Chains(merged, vertex, size, member, side[member] == 1, stop)


def _follow(vessels: Vessels) -> tuple[Bools, Ints, Ints]:
    """The plain joints, and for each port the last port of its chain and the hops to it.

    Port 2e enters vessel e from its first end, and port 2e + 1 from its second.
    """
    origin = vessels.ends.ravel()
    degree = topology.degree(vessels.ends, vessels.vertices)
    is_joint = vessels.is_joint
    if not vessels.fed.all():  # such a part may be a closed ring, which needs a vertex
        component = topology.components(vessels.ends, vessels.vertices)
        is_joint[np.unique(component, return_index=True)[1]] = False
    joint = np.flatnonzero(is_joint)
    by_vertex, slot = np.argsort(origin, kind="stable"), starts(degree)[joint]
    one, other = by_vertex[slot], by_vertex[slot + 1]
    alike = np.ones(len(joint), bool)
    for values in (vessels.area, vessels.diffusivity, vessels.leak_rate):
        alike &= np.abs(values[one // 2] - values[other // 2]) <= _EQUAL * values[one // 2]
    one, other = one[alike], other[alike]
    plain = np.zeros(vessels.vertices, bool)
    plain[joint[alike]] = True

    last, hops = np.arange(len(origin)), np.zeros(len(origin), np.int64)
    last[one ^ 1], last[other ^ 1] = other, one
    hops[one ^ 1] = hops[other ^ 1] = 1
    # Each pass doubles the reach.
    while (further := hops[last]).any():
        last, hops = last[last], hops + further
    return plain, last, hops
