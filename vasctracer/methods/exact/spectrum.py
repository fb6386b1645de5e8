"""The transform along each band's line of s, swept block by block."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from _vasctracer.native import laplace

from vasctracer.methods.exact.accuracy import Accuracy
from vasctracer.methods.exact.graph import SweepGraph
from vasctracer.methods.exact.lags import Complexes, longest_lag
from vasctracer.support.arrays import Floats

PASSED, TAKEN, OUTLETS = 0, 1, 2  # the rows of `Panel.seen`


@dataclass(frozen=True, eq=False)
class Panel:
    """Consecutive terms of one block. The compiled transform holds their concentrations."""

    s: Complexes  # (terms,), 1/s
    factor: Complexes  # (terms,): makes a value into a term of the step response at lag 0
    fade: Floats  # (terms,): the share of each that counts if the series ends with this block
    seen: Complexes  # (2 + outlets, terms)


@dataclass(frozen=True)
class Machine:
    build: str
    threads: int
    panel: int  # terms that are swept together, a multiple of laplace.BUNDLE


class Spectrum:
    """Sweeps on demand, and keeps the terms of the share that has passed."""

    def __init__(
        self,
        graph: SweepGraph,
        t_end: float,
        accuracy: Accuracy,
        machine: Machine,
        residual: float,
        *,
        washout: bool = False,
    ) -> None:
        """`residual` is where the iteration within a large block may end.

        In a `washout`, what stands for the step response is that to sleeves that start at 1.
        """
        self.accuracy, self.machine, self.t_end = accuracy, machine, t_end
        self.passed: dict[int, list[Complexes]] = defaultdict(list)  # by band, for each block
        self.sweeps = 0
        self._transform = laplace.Transform(graph.compiled, machine.build, accuracy.single, washout)
        self._residual = residual

    def period(self, band: int) -> float:
        return self.accuracy.period * longest_lag(self.t_end, band)

    def terms(self, band: int) -> int:
        return sum(map(len, self.passed[band]))

    def next_block(self, band: int, outlets: int = 0) -> Iterator[Panel]:
        first, period = self.terms(band), self.period(band)
        k = np.arange(first, first + self.accuracy.block(first))
        s = np.asarray((self.accuracy.damping + 2j * np.pi * k) / period, np.complex128)
        factor = np.where(k == 0, 1.0, 2.0) / (period * s)
        shares, passed = fade(len(k), self.accuracy.steepness), []
        for start in range(0, len(k), self.machine.panel):
            some = slice(start, start + self.machine.panel)
            seen = np.empty((OUTLETS + outlets, len(s[some])), np.complex128)
            self._transform.sweep(s[some], self._residual, seen, self.machine.threads)
            self.sweeps += seen.shape[1]
            passed.append(seen[PASSED] * factor[some])
            yield Panel(s[some], factor[some], shares[some], seen)
        self.passed[band].append(np.concatenate(passed))

    def add_means(self, series: Any) -> None:
        """Add the segments' means for the newest panel to a compiled series."""
        self._transform.add_means(series, self.accuracy.negligible, self.machine.threads)


@lru_cache(maxsize=16)
def fade(terms: int, steepness: float) -> Floats:
    """(terms,): from 1 down to 0, as the integral of a close relative of Kaiser's window."""
    x = np.linspace(-1, 1, terms + 1)
    total = np.cumsum(np.exp(steepness * np.sqrt(1 - x * x)))
    shares: Floats = 1 - total[:-1] / total[-1]
    return shares
