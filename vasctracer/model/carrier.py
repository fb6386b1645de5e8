"""The part of the blood that the tracer travels in. See "Plasma and red cells" in docs/blood.md."""

from dataclasses import dataclass, replace

import numpy as np

from vasctracer.flow.balance import supply_of
from vasctracer.flow.fahraeus import tube_haematocrit
from vasctracer.flow.potential import ROUNDING, conserve, without_noise
from vasctracer.flow.rheology import HAEMATOCRIT
from vasctracer.network import Network, topology
from vasctracer.support.array_checks import check_each
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor, counted, first_few

_NO_CELLS = 1e-9  # a haematocrit
_UNBALANCED = 0.005  # the red cells that a node loses or gains, over the blood that passes it


@dataclass(frozen=True, eq=False)
class Carrier:
    flow: Floats  # (segments,), m³/s; it balances at every node
    supply: Floats  # (points,), m³/s
    share: Floats  # (segments,): of each one's cross-section; 0 where there is none


def with_haematocrit(network: Network, monitor: Monitor) -> Network:
    """`network` with its own haematocrit, checked, or else with the usual one."""
    if network.haematocrit is None:
        monitor.warn(
            f"{network.name} has no haematocrit, so it was taken as {HAEMATOCRIT} everywhere. Give "
            "--haematocrit, or find each vessel's with --phase-separation."
        )
        return replace(network, haematocrit=np.full(len(network.segments), HAEMATOCRIT))
    known = network.haematocrit
    sound = ((known >= 0) & (known < 1)) | ~network.passable
    check_each(network.name, "haematocrit of segment", known, sound, "a fraction from 0 to below 1")
    if not np.ptp(known[network.passable]):
        monitor.note(
            f"The haematocrit is {known[network.passable][0]:g} everywhere. --phase-separation "
            "finds each vessel's own."
        )
    return network


def carrier_of(network: Network, name: str, monitor: Monitor) -> Carrier:
    """`name` is blood, plasma or cells. The last two need a network with a haematocrit."""
    if name == "blood":
        return Carrier(network.flow, network.supply, np.ones(len(network.segments)))
    assert network.haematocrit is not None
    passable = network.passable
    discharge = np.where(passable & (network.haematocrit > _NO_CELLS), network.haematocrit, 0.0)
    tube = tube_haematocrit(
        np.where(passable, network.radius, 1.0), discharge, network.red_cell_volume
    )
    if name == "cells":
        _mention_vessels_without_cells(network, discharge, monitor)
    else:
        discharge, tube = 1 - discharge, 1 - tube

    ends, is_open = network.passable_graph.ends, network.supply != 0
    flow = np.zeros(len(passable))
    flow[passable] = _balanced(network, (network.flow * discharge)[passable], monitor)
    return Carrier(flow, supply_of(ends, flow[passable], is_open), tube)


def _mention_vessels_without_cells(network: Network, haematocrit: Floats, monitor: Monitor) -> None:
    if network.flow.any() and not (haematocrit * network.flow).any():
        raise VasctracerError(
            f"--carrier cells: no red cells flow through {network.name}.",
            "Give a --haematocrit above 0.",
        )
    if empty := np.count_nonzero(network.passable & (haematocrit == 0)):
        monitor.note(f"Segments without red cells, which they never carry tracer to: {empty:,}.")


def _balanced(network: Network, flow: Floats, monitor: Monitor) -> Floats:
    """(passable segments,): corrected in proportion to its size, so that no tracer is lost."""
    ends, points, is_open = network.passable_graph.ends, len(network.points), network.supply != 0
    excess = np.where(is_open, 0.0, np.abs(topology.divergence(ends, flow, points)))
    largest = np.abs(flow).max()
    if excess.max() <= ROUNDING * largest:
        return flow
    balanced, _ = conserve(ends, np.abs(flow), flow, np.zeros(points), is_open)
    balanced = without_noise(balanced, largest)
    blood = topology.throughput(ends, network.flow[network.passable], points)
    wrong = np.flatnonzero(excess > _UNBALANCED * blood + ROUNDING * largest)
    if len(wrong):
        worst = wrong[np.argsort(-excess[wrong], kind="stable")]
        change = np.abs(balanced - flow).sum() / np.abs(flow).sum()
        monitor.warn(
            f"The haematocrits do not balance: red cells appear or vanish at "
            f"{counted(len(wrong), 'node')} ({first_few(network.point_ids[worst])}). The carrier's "
            f"flows were changed by {change:.1%} to balance them, so its times are unreliable. "
            "Solve the haematocrits with --phase-separation, or give one --haematocrit."
        )
    return balanced
