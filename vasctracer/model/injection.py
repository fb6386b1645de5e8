"""The concentration at the inlets over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vasctracer.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Injection:
    """A piecewise linear curve: 0 before its first knot, and constant after its last.

    Two knots at one time make a jump. At a jump the curve has the value before it.
    """

    times: Floats  # (knots,), s, from 0 on and never falling
    values: Floats  # (knots,)

    @classmethod
    def step(cls) -> "Injection":
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def bolus(cls, duration: float) -> "Injection":
        return cls(np.array([0.0, duration, duration]), np.array([1.0, 1.0, 0.0]))

    @classmethod
    def none(cls) -> "Injection":
        return cls(np.zeros(1), np.zeros(1))

    @cached_property
    def is_step(self) -> bool:
        return bool(self.times[0] == 0 and np.all(self.values == 1))

    @cached_property
    def size(self) -> float:
        """The largest, of either sign."""
        return float(np.abs(self.values).max())

    @property
    def peak(self) -> float:
        """The scale of the curve: its size, or 1 if it is all 0."""
        return self.size or 1.0

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """No concentration lies outside these."""
        return min(float(self.values.min()), 0.0), max(float(self.values.max()), 0.0)

    @cached_property
    def slopes(self) -> Floats:
        """(knots,), 1/s: the slope after each knot."""
        span, rise = np.diff(self.times), np.diff(self.values)
        return np.append(np.divide(rise, span, out=np.zeros(len(span)), where=span > 0), 0.0)

    @cached_property
    def jumps(self) -> Floats:
        """(knots,): the curve is the sum of steps of these heights and ramps of `bends`."""
        sudden = np.where(np.diff(self.times) == 0, np.diff(self.values), 0.0)
        return np.append(self.values[0], sudden)

    @cached_property
    def bends(self) -> Floats:
        """(knots,), 1/s: the change of slope at each knot."""
        return np.diff(self.slopes, prepend=0.0)

    def at(self, t: Floats) -> Floats:
        knot = np.searchsorted(self.times, t) - 1
        since = t - self.times[knot]
        return np.where(knot < 0, 0.0, self.values[knot] + since * self.slopes[knot])

    def integral(self, t: Floats) -> Floats:
        """The area under the curve from 0 to each of `t`."""
        if self.is_step:
            return np.maximum(t, 0.0)
        trapezoids = np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2
        before = np.append(0.0, np.cumsum(trapezoids))
        knot = np.maximum(np.searchsorted(self.times, t) - 1, 0)
        since = np.maximum(t - self.times[knot], 0.0)
        area: Floats = before[knot] + since * (self.values[knot] + since * self.slopes[knot] / 2)
        return area

    def mean(self, start: Floats, stop: Floats) -> Floats:
        """The mean of the curve over each interval from `start` to the later `stop`."""
        return (self.integral(stop) - self.integral(start)) / (stop - start)
