"""The transport problem that every method solves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vasctracer.model import times
from vasctracer.model.injection import Injection
from vasctracer.model.tissue import Sleeves, Tissue
from vasctracer.network import Network, topology
from vasctracer.support.arrays import Bools, Floats, Ints

_REPORTED_OUTLETS = 1000
_TINY = 1e-300  # 1/s; keeps 0/0 out where a wall is tight and nothing is taken up


@dataclass(frozen=True, eq=False)
class Vessels:
    """The segments that tracer can reach, after repairs, between vertices numbered anew."""

    ends: Ints  # (vessels, 2)
    length: Floats  # (vessels,), m
    area: Floats  # (vessels,), m², that the carrier fills
    flow: Floats  # (vessels,), m³/s, from the first end to the second
    diffusivity: Floats  # (vessels,), m²/s
    leak_rate: Floats  # (vessels,), 1/s: k, the rate of crossing the wall, 2πRP/area
    fed: Bools  # (vessels,): joined to an inlet. The others get tracer only from the tissue
    segment: Ints  # (vessels,), the index in the network
    inflow: Floats  # (vertices,), m³/s, with or without tracer
    tracer_inflow: Floats  # (vertices,), m³/s: the inflow that carries tracer
    outflow: Floats  # (vertices,), m³/s
    point: Ints  # (vertices,), the index in the network
    tissue: Tissue | None  # behind the wall; None for a perfect sink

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

    @property
    def wall_conductance(self) -> Floats:
        """(vessels,), m²/s: w = 2πRP, for each unit of length."""
        return self.leak_rate * self.area

    @property
    def ends_by_flow(self) -> Ints:
        """(2, vessels): the upstream end of each, and the downstream end."""
        return np.where(self.flow >= 0, self.ends.T, self.ends.T[::-1])

    @property
    def is_joint(self) -> Bools:
        """(vertices,): whether just two vessels meet there, and no blood enters or leaves."""
        degree = topology.degree(self.ends, self.vertices)
        is_joint: Bools = (degree == 2) & (self.inflow == 0) & (self.outflow == 0)
        return is_joint

    @property
    def sleeves(self) -> Sleeves | None:
        return self.tissue if isinstance(self.tissue, Sleeves) else None

    @cached_property
    def sleeve_pores(self) -> float:
        """m³: the pore space of these vessels' sleeves."""
        return self.sleeves.pore_area * float(self.length.sum()) if self.sleeves else 0.0

    @cached_property
    def return_rate(self) -> Floats:
        """(vessels,), 1/s: k′, at which tracer in a sleeve crosses the wall; 0 without one."""
        if self.sleeves is None:
            return np.zeros(len(self.length))
        return self.wall_conductance / self.sleeves.pore_area

    @cached_property
    def emptying_rate(self) -> Floats:
        """(vessels,), 1/s: k′ + μ, at which tracer in a sleeve comes back or is taken up."""
        return np.maximum(self.return_rate + (self.sleeves.uptake if self.sleeves else 0), _TINY)

    @cached_property
    def return_chance(self) -> Floats:
        """(vessels,): that tracer in a sleeve comes back, k′/(k′ + μ); 0 without one."""
        return self.return_rate / self.emptying_rate

    @cached_property
    def loss_rate(self) -> Floats:
        """(vessels,), 1/s: at which tracer leaves for good, into a sink or a sleeve's uptake."""
        if self.sleeves is None:
            return self.leak_rate
        return self.leak_rate * (self.sleeves.uptake / self.emptying_rate)

    @cached_property
    def inlets(self) -> Ints:
        """The vertices where tracer enters."""
        return np.flatnonzero(self.tracer_inflow)

    @cached_property
    def outlets(self) -> Ints:
        """The vertices where blood leaves, the largest flow first."""
        found = np.flatnonzero(self.outflow)
        return found[np.argsort(-self.outflow[found], kind="stable")]

    @property
    def reported_outlets(self) -> Ints:
        """The outlets that get a breakthrough curve of their own."""
        return self.outlets[:_REPORTED_OUTLETS]

    @property
    def fills_evenly(self) -> bool:
        """Whether a unit step tends to 1 everywhere: all inlets get tracer, and none is lost."""
        everywhere = np.array_equal(self.tracer_inflow, self.inflow) and self.fed.all()
        return bool(everywhere and not self.loses_tracer)

    @property
    def loses_tracer(self) -> bool:
        """Whether some that crosses the wall never comes back."""
        return bool(self.leak_rate.any() and (self.tissue is None or self.tissue.uptake))

    @property
    def mean_diffusivity(self) -> float:
        """m²/s, weighted by volume."""
        lowest = self.diffusivity.min()  # measured from here, a uniform value is kept exactly
        return float(lowest + np.average(self.diffusivity - lowest, weights=self.volume))

    @cached_property
    def turnover_time(self) -> float:
        """V/Q in s. It sets defaults, and is never reported as a measured transit time."""
        return float(self.volume[self.fed].sum() / self.inflow.sum())

    @cached_property
    def holding_time(self) -> float:
        """s: the same with the rests in sleeves that end in a return."""
        if self.sleeves is None:
            return self.turnover_time
        held = self.volume * (self.leak_rate / self.emptying_rate) * self.return_chance
        return self.turnover_time + float(held[self.fed].sum() / self.inflow.sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """Advection and diffusion of a tracer in vessels that start free of it."""

    network: Network
    vessels: Vessels
    injection: Injection
    t_end: float  # s
    frames: int
    keywords: Mapping[str, Any]  # the options that pose it again, with defaults spelled out
    inflow: float  # m³/s: the carrier's, also into the parts that tracer does not reach
    findings: Mapping[str, Any]  # keys of the summary

    @property
    def tissue(self) -> Tissue | None:
        return self.vessels.tissue

    @property
    def initial(self) -> float:
        """The tissue's concentration at time 0."""
        return self.tissue.initial if self.tissue else 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        """No concentration lies outside these."""
        low, high = self.injection.bounds
        return low, max(high, self.initial)

    @property
    def peak(self) -> float:
        """The scale of the concentrations: their largest size, or 1 if they are all 0."""
        return max(self.injection.size, self.initial) or 1.0

    @property
    def injected(self) -> float:
        """The amount that enters up to t_end, in concentration × m³."""
        seconds = float(self.injection.integral(np.array([self.t_end]))[0])
        return float(self.vessels.tracer_inflow.sum()) * seconds

    def add_unreleased(self, in_sleeves: Floats) -> None:
        """To (frames + 1, vessels), add the initial tracer that has not yet left each sleeve."""
        if self.initial:
            for frame, time in zip(in_sleeves, self.frame_times, strict=True):
                frame += self.initial * np.exp(-time * self.vessels.emptying_rate)

    @cached_property
    def frame_times(self) -> Floats:
        """(frames + 1,), s: when fields are reported."""
        return times.even_times(self.t_end, self.frames)

    @cached_property
    def curve_rows(self) -> times.CurveTimes:
        transit = self.vessels.turnover_time
        return times.curve_times(self.injection, self.t_end, transit, washout=self.initial > 0)

    @property
    def curve_times(self) -> Floats:
        """s: when the outlets' concentrations are reported."""
        return self.curve_rows.times

    @cached_property
    def transit_times(self) -> Floats:
        """s: when the fate of a pulse is reported. Unless the run is long, these are the same."""
        return times.transit_times(self.t_end, self.vessels.turnover_time)

    @property
    def is_long(self) -> bool:
        """Whether the run lasts so many transit times that its curves have uneven steps."""
        return times.is_long(self.t_end, self.vessels.turnover_time)
