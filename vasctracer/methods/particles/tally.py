"""Sums over particles. Those of two batches add up to the sums over both."""

from dataclasses import dataclass

import numpy as np

from vasctracer.methods.particles.batch_sums import BatchSums
from vasctracer.support.arrays import Floats, Ints

# Transit times are counted in bins that follow the bits of a float32: 256 to an octave.
_DROPPED_BITS = 15
OCTAVE_WIDTH = 2.0 ** (_DROPPED_BITS - 23)  # of a bin, relative to its time, at most
_SHORTEST, _LONGEST = np.array([2.0**-40, 2.0**16], np.float32)  # in holding times
_FIRST_CODE, _LAST_CODE = np.array([_SHORTEST, _LONGEST]).view(np.int32) >> _DROPPED_BITS
OCTAVE_EDGES: Floats = (
    (np.arange(_FIRST_CODE, _LAST_CODE + 2, dtype=np.int32) << _DROPPED_BITS)
    .view(np.float32)
    .astype(np.float64)
)


def count_by_octave(times: Floats) -> Ints:
    """How many of `times` (in holding times) lie between each two of `OCTAVE_EDGES`."""
    code = np.clip(times.astype(np.float32), _SHORTEST, _LONGEST).view(np.int32) >> _DROPPED_BITS
    return np.bincount(code - _FIRST_CODE, minlength=len(OCTAVE_EDGES) - 1)


@dataclass(frozen=True, eq=False)
class SparseCounts:
    keys: Ints  # rising
    counts: Ints

    def __add__(self, other: "SparseCounts") -> "SparseCounts":
        keys, place = np.unique(np.append(self.keys, other.keys), return_inverse=True)
        counts = np.bincount(place, np.append(self.counts, other.counts), len(keys))
        return SparseCounts(keys, counts.astype(np.int64))


@dataclass(eq=False)
class Tally:
    particles: int
    moves: int
    stopped: int  # particles that were still inside at the cap on age
    field: BatchSums  # a row for each frame: samples by member and by sleeve, times the injection
    ages: BatchSums  # one row: samples, weighted by their age in s
    early: Ints  # as a row of `field`: samples up to t_end
    exits: Ints  # (reported outlets + 1) × age bins; the last row is all other outlets
    passed: Ints  # (transit times,): particles that left by an outlet in each interval, or later
    lost: Ints  # the same, into a sink or by uptake
    amounts: Floats  # (2,), s: Σ ∫c_in up to t_end − age, for outlets and for the wall
    power_sums: Floats  # (5,): Σ transit time^k, in holding times
    transit_counts: Ints  # transit times, see `count_by_octave`
    routes: SparseCounts  # by inlet × outlets + outlet
    entered: Ints  # (inlets,)
    in_sleeves: BatchSums | None  # a row for each time of the curves: the total over all sleeves
    early_in_sleeves: int  # that total up to t_end

    def add(self, other: "Tally") -> "Tally":
        """Add one more batch, in place."""
        for name, value in vars(other).items():
            if value is not None:
                vars(self)[name] += value
        return self
