"""What a method returns: arrays by the vessels and vertices of its problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from vasctracer.support.arrays import Floats, Ints

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

T = TypeVar("T", float, Floats)


@dataclass(frozen=True, eq=False)
class Estimate(Generic[T]):
    """A value, with its standard error if it was sampled. NaN stands for unknown."""

    value: T
    error: T | None = None


@dataclass(frozen=True)
class MassBalance:
    """Amounts of tracer (concentration × m³) at t_end, each found on its own."""

    injected: float
    inside: float
    left: float
    lost: float  # for good: into a sink, or by the tissue's uptake
    initial: float = 0.0  # in the tissue at time 0
    in_tissue: float = 0.0

    @property
    def error(self) -> float:
        """What is unaccounted for, as a share of all tracer."""
        given = self.injected + self.initial
        missing = given - self.inside - self.left - self.lost - self.in_tissue
        return missing / given if given else 0.0


@dataclass(frozen=True, eq=False)
class Shares:
    """Of the tracer from an inlet, the share that reaches an outlet. Zeros are left out."""

    inlet: Ints  # (pairs,), vertices
    outlet: Ints  # (pairs,), vertices
    share: Estimate[Floats]  # (pairs,)


@dataclass(frozen=True, eq=False)
class PulseResponse:
    """The fate of a brief pulse at the inlets that get tracer. It does not depend on the injection.

    Transit times are those of the tracer that reaches an outlet, whenever it does.
    """

    passed: Estimate[Floats]  # (transit times,): the share that has left by an outlet
    residue: Estimate[Floats]  # (transit times,): the share still in the vessels or the tissue
    mean: Estimate[float]  # s
    deviation: Estimate[float]  # s
    quantiles: Estimate[Floats]  # (QUANTILES,), s
    extraction: Estimate[float]  # the share that crosses the wall and never comes back
    leaked: Estimate[Floats]  # (vessels,): the same, by vessel
    arrival: Estimate[Floats]  # (vessels,), s: the mean age of the tracer in each vessel
    shares: Shares | None  # None if there are too many pairs to compute


@dataclass(frozen=True, eq=False)
class TissueCourse:
    """The concentration in the pores of a grid, or of the sleeves of the problem's vessels."""

    field: Estimate[Floats]  # (frames + 1, cells or vessels)
    mean: Estimate[Floats]  # (curve times,)


@dataclass(frozen=True, eq=False)
class MethodOutput:
    """The response to the problem's injection and initial tissue, and how it was found."""

    concentration: Estimate[Floats]  # (frames + 1, vessels)
    outlet: Estimate[Floats]  # (curve times,), flow-weighted over all the network's outlets
    breakthrough: Estimate[Floats]  # (curve times, reported outlets)
    balance: MassBalance
    pulse: PulseResponse
    dt: float | None
    details: Mapping[str, Any] = field(default_factory=dict)  # the method's keys in the summary
    paths: Floats | None = None  # (frames + 1, particles, 3), m; NaN once a particle is gone
    tissue: TissueCourse | None = None  # None with a sink
