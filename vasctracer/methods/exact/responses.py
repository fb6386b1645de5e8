"""What the inversion is asked for: the fields and the curves, each with its estimated errors."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from _vasctracer.native import laplace

from vasctracer.methods.exact.graph import SweepGraph
from vasctracer.methods.exact.spectrum import OUTLETS, PASSED, TAKEN, Panel, Spectrum
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem, Vessels
from vasctracer.support.arrays import Floats, Ints

# An error is at most these multiples of the last block's change. They are reached where a front
# is still too sharp for the series, so that each block brings only a little.
ERROR_OF_MEAN, ERROR_OF_ONE = 2.0, 4.0


class Response(ABC):
    """Some quantities at some times, after an injection."""

    outlets = 0  # whose concentrations it needs

    def __init__(self, injection: Injection, times: Floats, quantities: int) -> None:
        self.injection, self.times = injection, times
        self.values = np.zeros((len(times), quantities))
        # The error that the tolerance bounds, and that of the worst single segment or outlet.
        self.errors = np.zeros((2, len(times)))

    @abstractmethod
    def start(self, spectrum: Spectrum, rows: int) -> Any:
        """A compiled series for one band."""

    @abstractmethod
    def add(self, series: Any, spectrum: Spectrum, panel: Panel) -> None:
        """Give `series` the values for the panel that was swept last."""

    @abstractmethod
    def end_block(self, series: Any, spectrum: Spectrum, row: Ints) -> Floats:
        """Add the block's change to these rows. Returns their (2, rows) errors."""


class Fields(Response):
    """The mean concentration in each vessel, and then in each sleeve. Their errors add up."""

    def __init__(self, injection: Injection, problem: Problem, graph: SweepGraph) -> None:
        vessels = problem.vessels
        sizes = [vessels.volume, vessels.length] if vessels.sleeves else [vessels.volume]
        self._vessel = np.concatenate(
            [graph.vessel + k * len(size) for k, size in enumerate(sizes)]
        )
        self._weight = np.concatenate([size[graph.vessel] / size.sum() for size in sizes])
        super().__init__(injection, problem.frame_times, len(self._vessel))

    def start(self, spectrum: Spectrum, rows: int) -> Any:
        build, single = spectrum.machine.build, spectrum.accuracy.single
        return laplace.Series(build, single, len(self._vessel), rows)

    def add(self, series: Any, spectrum: Spectrum, panel: Panel) -> None:
        spectrum.add_means(series)

    def end_block(self, series: Any, spectrum: Spectrum, row: Ints) -> Floats:
        threads = spectrum.machine.threads
        mean, worst = series.end_block(self.values, row, self._vessel, self._weight, threads)
        return np.array([ERROR_OF_MEAN * mean, ERROR_OF_ONE * worst])


class Curves(Response):
    """The fluxes out of the network, the sleeves' mean concentration, and single outlets."""

    # The columns. The shifted ones are the totals a quarter of a wave later: with them, the size of
    # a change is that of its envelope, which is not small by chance where the change crosses 0.
    _TOTALS, _SHIFTED, _AMOUNTS, _OUTLETS = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, None)

    def __init__(
        self, injection: Injection, times: Floats, outlets: int, vessels: Vessels, flow: float
    ) -> None:
        """Fluxes are measured against `flow` in m³/s, which is all that may carry tracer."""
        columns = self._OUTLETS.start + outlets
        super().__init__(injection, times, columns)
        self.outlets, self._vessels, self._flow = outlets, vessels, flow
        self._inflow = float(vessels.tracer_inflow.sum())  # the sweep's unit of flow
        self._column, self._ones = np.arange(columns), np.ones(columns)

    @property
    def fluxes(self) -> Floats:
        """(2, times), m³/s: through the outlets, and into a sink or the sleeves' uptake."""
        return self.values[:, :2].T * self._flow

    @property
    def amounts(self) -> Floats:
        """(2,), m³: their integrals up to the last time."""
        integrals: Floats = self.values[-1, self._AMOUNTS] * self.times[-1] * self._flow
        return integrals

    @property
    def in_sleeves(self) -> Floats:
        """(times,): the net amount that has crossed the wall and is still there, over the pores."""
        return self.values[:, 2]

    @property
    def at_outlets(self) -> Floats:
        """(times, outlets)."""
        return self.values[:, self._OUTLETS]

    def start(self, spectrum: Spectrum, rows: int) -> Any:
        return laplace.Series(spectrum.machine.build, False, self.values.shape[1], rows)

    def add(self, series: Any, spectrum: Spectrum, panel: Panel) -> None:
        passed, lost = panel.seen[PASSED : TAKEN + 1] * self._inflow
        mean = np.zeros_like(lost)
        if sleeves := self._vessels.sleeves:
            held = lost / (panel.s + sleeves.uptake)
            lost, mean = sleeves.uptake * held, held / self._vessels.sleeve_pores
        totals = np.array([passed / self._flow, lost / self._flow, mean])
        outlets = panel.seen[OUTLETS : OUTLETS + self.outlets]
        amounts = totals[:2] / (panel.s * self.times[-1])
        series.add(
            np.concatenate([totals, 1j * totals, amounts, outlets]), spectrum.machine.threads
        )

    def end_block(self, series: Any, spectrum: Spectrum, row: Ints) -> Floats:
        change = np.zeros((len(row), len(self._column)))
        _, worst = series.end_block(change, np.arange(len(row)), self._column, self._ones, 1)
        self.values[row] += change
        envelope = np.hypot(change[:, self._TOTALS], change[:, self._SHIFTED]).sum(axis=1)
        return np.array([ERROR_OF_ONE * envelope, ERROR_OF_ONE * worst])
