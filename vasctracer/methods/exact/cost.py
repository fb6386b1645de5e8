"""The time and memory that a run will need, from the network alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from _vasctracer.native import laplace

from vasctracer.methods.exact import lags
from vasctracer.methods.exact.accuracy import Accuracy
from vasctracer.methods.exact.graph import SweepGraph
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem, Vessels

# Seconds on one core for one term in double precision. They are fixed, so that what a run
# chooses does not depend on the machine.
_PANEL = 3e-6  # Python's part
_EDGE, _PRODUCT, _CORE_ENTRY = 10e-9, 1.5e-9, 30e-9  # a sweep
_SKIP = 0.5e-9  # a vertex in the solve for one inlet
_SEGMENT, _VALUE = 8e-9, 0.1e-9  # a mean, and adding it to one frame

_TABLE_BYTES = 2**25  # the concentrations of a panel, unless one bundle alone needs more
_LARGEST_PANEL = 256


@dataclass(frozen=True, eq=False)
class Cost:
    problem: Problem
    edges: Vessels
    graph: SweepGraph
    accuracy: Accuracy

    @cached_property
    def _frames(self) -> dict[int, int]:
        """By band: how many frames draw on it."""
        problem = self.problem
        found = lags.windows(problem.injection, problem.frame_times, self.accuracy.tolerance)
        if problem.initial:
            washout = lags.windows(Injection.step(), problem.frame_times, self.accuracy.tolerance)
            found = washout | found
        return {band: len(window.row) for band, window in found.items()}

    @property
    def _fields(self) -> int:
        """The values of a frame: those of the vessels, and of any sleeves."""
        return len(self.graph.vessel) * (2 if self.edges.sleeves else 1)

    @property
    def _sources(self) -> int:
        """The inlets, and in a washout the sleeves, have sweeps of their own."""
        return 2 if self.problem.initial else 1

    @cached_property
    def terms(self) -> dict[int, float]:
        """By band, roughly. A front of age t at the speed u lasts about √(2Dt)/u."""
        edges, accuracy = self.edges, self.accuracy
        sharpness = np.abs(edges.velocity) / np.sqrt(2 * edges.diffusivity)
        typical = float(np.average(np.sqrt(sharpness), weights=edges.volume)) ** 2
        curves = lags.windows(Injection.step(), self.problem.transit_times, accuracy.tolerance)
        found = {}
        for band in sorted({*self._frames, *curves}):
            longest = lags.longest_lag(self.problem.t_end, band)
            oldest_front = min(longest, 10 * self.problem.vessels.turnover_time)
            resolved = typical * math.sqrt(oldest_front) * accuracy.damping / 4
            blurred = 30 / accuracy.tolerance  # enough even for fronts that stay unresolved
            found[band] = 2 * accuracy.block(0) + accuracy.period * min(resolved, blurred)
        return found

    @cached_property
    def sweep_seconds(self) -> float:
        compiled = self.graph.compiled
        return float(
            _EDGE * len(self.edges.length)
            + _PRODUCT * compiled.operations
            + _CORE_ENTRY * compiled.core_entries
        )

    def term_seconds(self, band: int) -> float:
        frames = self._frames.get(band, 0)
        means = len(self.graph.vessel) * _SEGMENT + self._fields * _VALUE * frames if frames else 0
        one = _PANEL + (self.sweep_seconds + means) / (2 if self.accuracy.single else 1)
        return self._sources * one

    @cached_property
    def seconds(self) -> float:
        """On one core."""
        return sum(terms * self.term_seconds(band) for band, terms in self.terms.items())

    @property
    def share_seconds(self) -> float:
        """On one core, for the shares of all inlets. Most blocks get none of an inlet's tracer."""
        compiled = self.graph.compiled
        solve = _SKIP * self.edges.vertices + _CORE_ENTRY / 2 * compiled.core_entries
        return float(len(self.edges.inlets) * solve)

    def share_done(self, band: int, terms: int) -> float:
        """The share of the work that is done after so many terms of this band."""
        work = {k: expected * self.term_seconds(k) for k, expected in self.terms.items()}
        before = sum(seconds for k, seconds in work.items() if k < band)
        within = -math.expm1(-2 * terms / self.terms.get(band, terms))
        return (before + work.get(band, 0.0) * within) / self.seconds

    def panel(self, threads: int) -> int:
        """How many terms to sweep together: enough for all threads, and few enough to hold."""
        problem = self.problem
        width = max(self.edges.vertices, problem.frames, len(problem.injection.times))
        terms = max(
            _TABLE_BYTES // (16 * width), min(4 * threads, 32 * _TABLE_BYTES // (16 * width))
        )
        return int(max(min(terms, _LARGEST_PANEL) // laplace.BUNDLE, 1) * laplace.BUNDLE)

    def memory(self, threads: int) -> float:
        """Bytes, beyond those of the network and the problem."""
        vessels, vertices = len(self.graph.vessel), self.edges.vertices
        number = 4 if self.accuracy.single else 8
        frames = 8 * (self.problem.frames + 1) * self._fields * self._sources
        sums = 2 * number * (max(self._frames.values(), default=0) + 4) * self._fields
        table = 2 * self._sources * number * self.panel(threads) * vertices
        workers = min(threads, self.panel(threads) // 4)
        packs = 2 * vertices + self.graph.compiled.entries + 4 * self.graph.largest_block
        return float(frames + sums + table + workers * 64 * packs + 100 * vessels)
