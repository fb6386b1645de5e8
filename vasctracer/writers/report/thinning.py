"""Which of many times or cells the report keeps."""

import numpy as np

from vasctracer.support.arrays import Floats, Ints


def spaced(count: int, most: int) -> Ints:
    """At most `most` evenly spaced numbers below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def middles(count: int, most: int) -> Ints:
    """The cell in the middle of each of at most `most` equal parts of a row of `count`."""
    parts = min(count, most)
    return (2 * np.arange(parts) + 1) * count // (2 * parts)


def extremes(values: Floats, most: int) -> Ints:
    """About `most` places in a curve: its ends, and the lowest and highest of each stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first = np.arange(0, len(values), width)
    found = [first + stretches.argmin(axis=1), first + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([*found, [0, len(values) - 1]]))
