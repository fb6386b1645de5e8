"""Names for array types, and the array idioms that several modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of `values` in each of `groups` groups."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def starts(sizes: Ints) -> Ints:
    """Where each of consecutive runs of these sizes begins."""
    return np.cumsum(sizes) - sizes


def runs(sizes: Ints) -> tuple[Ints, Ints]:
    """For each item of consecutive runs of these sizes: its run, and its place in that run."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - starts(sizes)[run]
