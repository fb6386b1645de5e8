"""Bins of particle age, from which the response to any injection follows.

Tracer of age τ at time t entered at t − τ, so it counts with the weight c_in(t − τ).
"""

import math
from dataclasses import dataclass

import numpy as np
from _vasctracer.native import sums

from vasctracer.model.injection import Injection
from vasctracer.support.arrays import Floats, Ints

_CHANGE_WANTED = 0.01  # of the injection within a bin, as a share of its peak
_MOST_BINS = 1600
_MANTISSA, _ONE = 23, 0x3F800000  # of a float32: the bits of its fraction, and those of 1


@dataclass(frozen=True, eq=False)
class AgeBins:
    """An age τ falls in bin ⌊τ·rate⌋ + ⌊τ·cut_rate + cut_phase⌋, or in the last, past t_end.

    The first term divides each interval between output times evenly. The second adds an edge
    where the injection jumps, so that a bolus is exact with two bins an interval.

    With a `shift`, the bins widen with age instead: they follow the float32 1 + τ·rate, less that
    many of its last bits. A run of many transit times needs that, as nearly all tracer is young.
    """

    count: int
    rate: float  # 1/s
    cut_rate: float  # 1/s
    cut_phase: float
    weights: Floats | None  # (count − 1, times); None for a step, whose response is a running sum
    coarseness: float  # the most that the injection changes within a bin, as a share of its peak
    shift: int = 0

    @classmethod
    def of(cls, injection: Injection, times: Floats, transit: float, budget: int) -> "AgeBins":
        """The better kind of bins for outputs at `times`, and this mean transit time."""
        if np.ptp(np.diff(times)) > 1e-6 * times[1]:
            return cls.widening(injection, times, transit)
        even = cls.even(injection, float(times[-1]), len(times) - 1, transit, budget)
        if even.coarseness <= _CHANGE_WANTED:
            return even
        widening = cls.widening(injection, times, transit, max(budget, even.count))
        return widening if widening.coarseness < even.coarseness else even

    @classmethod
    def widening(
        cls, injection: Injection, times: Floats, transit: float, budget: int = _MOST_BINS
    ) -> "AgeBins":
        octaves = math.ceil(math.log2(1 + 2 * times[-1] / transit))
        bits = min(max(min(budget, _MOST_BINS) // octaves, 1).bit_length() - 1, 7)
        codes = _ONE + (np.arange((octaves << bits) + 1, dtype=np.int32) << _MANTISSA - bits)
        rate = (2**octaves - 1) / float(times[-1])
        edges = (codes.view(np.float32).astype(np.float64) - 1) / rate
        weights = _weights(injection, times - edges[:, None])
        coarseness = _coarseness(
            injection, (transit + 1 / rate) / 2**bits, _jumps(injection).max(), transit
        )
        return cls(len(edges), rate, 0.0, 0.0, weights, coarseness, _MANTISSA - bits)

    @classmethod
    def even(
        cls, injection: Injection, t_end: float, intervals: int, transit: float, budget: int
    ) -> "AgeBins":
        """Bins for outputs at t_end·k/intervals. Beyond the fewest, up to `budget` are used."""
        span = t_end / intervals
        if injection.is_step:
            return cls(intervals + 1, 1 / span, 0.0, 0.0, None, 0.0)
        jumps = _jumps(injection)
        largest = jumps.argmax()
        uncut = np.delete(jumps, largest).max(initial=0.0)
        change = min(np.abs(injection.slopes).max() * span / injection.peak, 1e6)
        wanted = math.inf if uncut else math.ceil(change / _CHANGE_WANTED)
        parts = int(max(1, min(wanted, min(budget, _MOST_BINS) // intervals)))

        edges = np.arange(intervals * parts + 1) / parts
        phase = float(injection.times[largest] / span % 1)
        is_cut = jumps[largest] > 0 and abs(phase * parts - round(phase * parts)) > 1e-6
        if is_cut:
            edges = np.sort(np.append(edges, np.arange(1, intervals + 1) - phase))
        weights = _weights(injection, (np.arange(intervals + 1) - edges[:, None]) * span)
        coarseness = _coarseness(injection, span / parts, uncut, transit)
        cut = (1 / span, phase) if is_cut else (0.0, 0.0)
        return cls(len(edges), parts / span, *cut, weights, coarseness)

    def index(self, age: Floats) -> Ints:
        """The bin of each age in s."""
        if self.shift:
            bins = ((1 + age * self.rate).astype(np.float32).view(np.int32) - _ONE) >> self.shift
        else:
            bins = np.floor(age * self.rate) + np.floor(age * self.cut_rate + self.cut_phase)
        return np.asarray(np.minimum(bins, self.count - 1), np.int64)

    def respond(self, counts: Ints, power: int = 1) -> Floats:
        """(times, n) from (count, n): the sum of c_in(t − τ)**power over what was counted."""
        if self.weights is not None:
            return (self.weights**power).T @ counts[:-1]
        response = np.empty(counts.shape)
        sums.sum_earlier_rows(counts, response)
        return response


def _jumps(injection: Injection) -> Floats:
    """(knots,), as shares of the peak. One at time 0 lies on an edge of the bins anyway."""
    jumps: Floats = np.abs(injection.jumps) * (injection.times > 0) / injection.peak
    return jumps


def _weights(injection: Injection, entered: Floats) -> Floats:
    """(bins, times): the injection's mean between the moments of entry of each bin's edges."""
    # On a grid of 2⁻²² these weights sum with counts exactly, in whatever order BLAS adds.
    grid = 2.0 ** (math.ceil(math.log2(injection.peak)) - 22)
    weights: Floats = np.rint(injection.mean(entered[1:], entered[:-1]) / grid) * grid
    return weights


def _coarseness(injection: Injection, width: float, jump: float, transit: float) -> float:
    """A `jump` that falls within a bin matters as the bin nears the pulse or the transit time."""
    pulse = min(injection.times[-1] - injection.times[0], transit)
    slope = np.abs(injection.slopes).max() / injection.peak
    return float(max(slope * width, jump * width / max(pulse, width)))
