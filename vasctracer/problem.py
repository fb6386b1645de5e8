"""The transport problem that every method solves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vasctracer import limits, topology
from vasctracer.arrays import Floats, Ints
from vasctracer.checks import check_each, per_edge
from vasctracer.errors import VasctracerError, check_count, check_number
from vasctracer.injection import Injection
from vasctracer.network import Network
from vasctracer.settings import DIFFUSIVITY, FRAMES, round_to_two_digits

_CURVE_STEPS = 200
_TRANSITS_SHOWN = 4  # the default t_end, in mean transit times
_OUTLETS_WATCHED = 1000


@dataclass(frozen=True, eq=False)
class Vessels:
    """The segments that tracer can reach, after repairs, between vertices numbered anew."""

    ends: Ints  # (vessels, 2)
    length: Floats  # (vessels,), m
    area: Floats  # (vessels,), m²
    flow: Floats  # (vessels,), m³/s, from the first end to the second
    leak: Floats  # (vessels,), 1/s: the rate of loss through the wall, 2P/r
    segment: Ints  # (vessels,), the index in the network
    inflow: Floats  # (vertices,), m³/s, with or without tracer
    dose: Floats  # (vertices,), m³/s: the inflow that carries tracer
    outflow: Floats  # (vertices,), m³/s
    point: Ints  # (vertices,), the index in the network

    @property
    def vertices(self) -> int:
        return len(self.point)

    @cached_property
    def volume(self) -> Floats:
        """(vessels,), m³."""
        return self.area * self.length

    @cached_property
    def velocity(self) -> Floats:
        """(vessels,), m/s."""
        return self.flow / self.area

    @cached_property
    def inlets(self) -> Ints:
        """The vertices where tracer enters."""
        return np.flatnonzero(self.dose)

    @cached_property
    def outlets(self) -> Ints:
        """The vertices where blood leaves, the largest flow first."""
        found = np.flatnonzero(self.outflow)
        return found[np.argsort(-self.outflow[found], kind="stable")]

    @property
    def watched(self) -> Ints:
        """The outlets that get a breakthrough curve of their own."""
        return self.outlets[:_OUTLETS_WATCHED]

    @cached_property
    def turnover_time(self) -> float:
        """V/Q in s. It sets defaults, and is never reported as a measured transit time."""
        return float(self.volume.sum() / self.inflow.sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """Advection and diffusion of an injected tracer in a network that starts free of it."""

    network: Network
    vessels: Vessels
    diffusivity: float  # m²/s
    injection: Injection
    t_end: float  # s
    frames: int

    @property
    def frame_times(self) -> Floats:
        """(frames + 1,), s: when fields are reported."""
        return self.t_end * np.arange(self.frames + 1) / self.frames

    @property
    def curve_times(self) -> Floats:
        """(201,), s: when curves are reported."""
        return self.t_end * np.arange(_CURVE_STEPS + 1) / _CURVE_STEPS


def pose(
    network: Network,
    *,
    t_end: float | None = None,
    frames: int = FRAMES,
    diffusivity: float = DIFFUSIVITY,
    injection: Injection | None = None,
    inlets: Sequence[int] | None = None,
    permeability: ArrayLike | str = 0.0,
) -> Problem:
    """Check the user's description of a run, and fill in what it leaves open."""
    diffusivity = check_number("--diffusivity", diffusivity, high=1.0, allow_low=True)
    frames = check_count("--frames", frames, 1, limits.FRAMES)
    values = (frames + 1) * len(network.segments)
    limits.check_size(
        f"{network.name}: the fields would take {values * 8e-9:.1f} GB, as frames × segments is",
        values,
        limits.FIELD_VALUES,
        "Ask for fewer --frames.",
    )
    injection = injection or Injection.step()
    vessels = _reachable(
        network, _dose(network, inlets), _permeability(network, permeability), diffusivity
    )
    if t_end is None:
        t_end = round_to_two_digits(_TRANSITS_SHOWN * vessels.turnover_time + injection.times[-1])
    t_end = check_number("--t-end", t_end, 1e-12, 1e15)
    return Problem(network, vessels, diffusivity, injection, t_end, frames)


def _dose(network: Network, inlets: Sequence[int] | None) -> Floats:
    inflow = np.maximum(network.supply, 0.0)
    if not inflow.any():
        raise VasctracerError(
            f"{network.name} has no flow through it, so no tracer can enter. "
            "Give flows with --flow, or boundary pressures with --boundary."
        )
    if inlets is None:
        return inflow
    inlets = list(inlets) if isinstance(inlets, Iterable) else [inlets]
    at_inlet = inflow[network.joint] > 0
    unknown = sorted(set(inlets) - set(network.point_ids[at_inlet].tolist()), key=str)
    if unknown or not inlets:
        cause = f"node {unknown[0]} is not an inlet" if unknown else "no node is given"
        largest = np.argsort(-inflow, kind="stable")[: min(10, np.count_nonzero(inflow))]
        raise VasctracerError(
            f"--inlets: {cause}. The largest inlets of {network.name} are "
            f"{', '.join(map(str, network.point_ids[largest]))}; `vasctracer info` lists more."
        )
    chosen = network.joint[np.isin(network.point_ids, inlets)]
    return np.where(np.isin(np.arange(len(inflow)), chosen), inflow, 0.0)


def _permeability(network: Network, permeability: ArrayLike | str) -> Floats:
    if isinstance(permeability, str):
        if permeability not in network.arrays:
            raise VasctracerError(
                f"--permeability: {network.name} has no array {permeability!r}. Give a number "
                f"in m/s, or one of its arrays: {', '.join(network.arrays) or 'there are none'}."
            )
        permeability = network.arrays[permeability]
    elif np.isscalar(permeability):
        check_number("--permeability", permeability, high=1.0, allow_low=True)
    values = per_edge("--permeability", permeability, len(network.segments))
    sound = (values >= 0) & (values <= 1)
    check_each(network.name, "permeability of segment", values, sound, "a number from 0 to 1 m/s")
    return values


def _reachable(network: Network, dose: Floats, permeability: Floats, diffusivity: float) -> Vessels:
    """Keep the components that have a dosed inlet. Without diffusion, still blood is no part."""
    segment = np.flatnonzero(network.kept & ((network.flow != 0) | (diffusivity > 0)))
    ends = network.joint[network.segments[segment]]
    component = topology.components(ends, len(network.points))
    fed = np.zeros(len(component), bool)
    fed[component[dose > 0]] = True
    reached = fed[component]
    segment, ends = segment[reached[ends[:, 0]]], ends[reached[ends[:, 0]]]
    point = np.flatnonzero(reached)
    radius, supply = network.radius[segment], network.supply[point]
    return Vessels(
        ends=(np.cumsum(reached) - 1)[ends],
        length=network.length[segment],
        area=np.pi * radius**2,
        flow=network.flow[segment],
        leak=2 * permeability[segment] / radius,
        segment=segment,
        inflow=np.maximum(supply, 0.0),
        dose=dose[point],
        outflow=np.maximum(-supply, 0.0),
        point=point,
    )
