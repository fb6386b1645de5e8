"""The lengths of a run's steps. See "In time" in docs/methods.md."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vasctracer.model.injection import Injection
from vasctracer.support.arrays import Floats, Ints, starts

_GROWTH = 4  # from one length of step to the next; each length needs a solver of its own
_CHANGE = 0.005  # of the injection in a long step, as a share of its peak


@dataclass(frozen=True, eq=False)
class Schedule:
    """Stretches of equal steps, one after another. A tick is the time `dt`."""

    dt: float  # s
    ticks: Ints  # (stretches,): in each step
    steps: Ints  # (stretches,)

    @classmethod
    def even(cls, dt: float, t_end: float) -> "Schedule":
        return cls(dt, np.ones(1, np.int64), np.array([math.ceil(round(t_end / dt, 6))]))

    @classmethod
    def following(cls, rows: Floats, injection: Injection, steps_per_row: int) -> "Schedule":
        """Steps that grow with those of `rows`, which must be in the ratios of powers of two."""
        span = np.diff(rows)
        size = np.rint(span / span.min()).astype(np.int64)
        change = np.abs(np.diff(injection.at(rows))) / (_CHANGE * injection.peak)
        longest = size / np.maximum(change / steps_per_row, 1)
        ticks = _GROWTH ** np.floor(np.log(np.maximum(longest, 1)) / math.log(_GROWTH) + 1e-9)
        first = np.flatnonzero(np.diff(ticks, prepend=0))
        total = np.add.reduceat(size * steps_per_row, first)
        ticks = ticks[first].astype(np.int64)
        return cls(float(rows[-1] / total.sum()), ticks, total // ticks)

    @property
    def longest(self) -> float:
        """s."""
        return self.dt * int(self.ticks.max())

    def position(self, times: Floats) -> Floats:
        """How many steps, whole and in part, lead to each time."""
        ticks = times / self.dt
        stretch = self._first_tick.searchsorted(ticks, "right") - 1
        position = (
            self._first_step[stretch] + (ticks - self._first_tick[stretch]) / self.ticks[stretch]
        )
        # A time within rounding of a step is that step.
        near = np.abs(position - np.round(position)) < 1e-12 * ticks
        return np.where(near, np.round(position), position)

    def time(self, steps: Ints) -> Floats:
        """s, after so many steps. The last stretch goes on without end."""
        stretch = self._first_step.searchsorted(steps, "right") - 1
        ticks = (
            self._first_tick[stretch] + (steps - self._first_step[stretch]) * self.ticks[stretch]
        )
        times: Floats = self.dt * ticks.astype(np.float64)
        return times

    def ticks_of(self, steps: Ints) -> Ints:
        """In each of the steps with these numbers, from 0."""
        ticks: Ints = self.ticks[self._first_step.searchsorted(steps, "right") - 1]
        return ticks

    @cached_property
    def _first_step(self) -> Ints:
        return starts(self.steps)

    @cached_property
    def _first_tick(self) -> Ints:
        return starts(self.steps * self.ticks)
