"""The times at which fields and curves are reported. See "Times" in docs/results.md."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vasctracer.model.injection import Injection
from vasctracer.support.arrays import Floats, Ints
from vasctracer.support.rounding import round_to_two_digits

CURVE_STEPS = 200
_COARSE = 0.1  # an even step, in mean transit times, from which rows are added
_FINE, _FINE_FOR = 0.02, 4.0  # the finest step, and how long after a change it is needed
_WIDENING = 0.05  # later, a step may be this share of the time since
_MISSED = 0.005  # by straight lines between rows, as a share of the injection's peak
_MOST_ROWS = 4000
_MOST_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class CurveTimes:
    times: Floats  # s, rising from 0 to t_end
    missed: float  # changes of the injection below this share of its peak get no rows


def even_times(end: float, steps: int) -> Floats:
    """From 0 to `end` as it is written in decimals, so that a seventh of 0.7 is 0.1."""
    top, bottom = (Fraction(str(end)) / steps).as_integer_ratio()
    return np.array([step * top / bottom for step in range(steps + 1)])


def curve_times(
    injection: Injection, t_end: float, transit: float, *, washout: bool = False
) -> CurveTimes:
    """Even steps. If they are long, they are halved wherever a sharp change may come through.

    A `washout` of the tissue begins with such a change.
    """
    even, missed = even_times(t_end, CURVE_STEPS), _MISSED
    if not is_long(t_end, transit):
        return CurveTimes(even, 0.0)
    while (added := _halve(injection, even[1], transit, missed, washout)) is None:
        missed *= 1.3
    return CurveTimes(np.union1d(even, added), missed)


def transit_times(t_end: float, transit: float) -> Floats:
    """For the response to a pulse. If even steps are long, these follow the transit time alone."""
    if not is_long(t_end, transit):
        return even_times(t_end, CURVE_STEPS)
    early = even_times(round_to_two_digits(_FINE_FOR * transit), CURVE_STEPS)
    growth = 1 + _WIDENING / 2
    late = early[-1] * growth ** np.arange(1, math.log(t_end / early[-1], growth) - 0.5)
    return np.concatenate([early, [float(f"{t:.4g}") for t in late], [t_end]])


def is_long(t_end: float, transit: float) -> bool:
    """Whether even steps are too coarse for this mean transit time."""
    return t_end / CURVE_STEPS > _COARSE * transit


def _halve(
    injection: Injection, step: float, transit: float, missed: float, washout: bool
) -> Floats | None:
    """The middles of all intervals that must be halved, or None if they are too many."""
    added: list[Floats] = []
    intervals: Ints = np.arange(CURVE_STEPS)
    while step > _FINE * transit and len(added) < _MOST_HALVINGS:
        sharp = injection.times[_bulges(injection, step) > missed * injection.peak]
        sharp = np.append([0.0] * washout, sharp)
        reach = _FINE_FOR * transit + step / _WIDENING
        first, end = sharp.searchsorted([intervals * step - reach, (intervals + 1) * step])
        intervals = intervals[end > first]
        added.append((intervals + 0.5) * step)
        if sum(map(len, added)) > _MOST_ROWS - CURVE_STEPS:
            return None
        intervals, step = (2 * intervals[:, None] + [0, 1]).ravel(), step / 2
    return np.concatenate(added)


def _bulges(injection: Injection, step: float) -> Floats:
    """(knots,): how far each lies from the straight line across a step around it."""
    chord = (
        injection.at(injection.times - step / 2) + injection.at(injection.times + step / 2)
    ) / 2
    return np.abs(injection.values - chord)
