"""What `exact` and `fvm` learn of a pulse from steady solves, with no end time to cut it off."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer.model.problem import Problem
from vasctracer.results.method_output import Estimate, PulseResponse, Shares
from vasctracer.support.arrays import Floats
from vasctracer.support.monitor import Monitor

TRACE = 1e-12  # a share or a concentration below this counts as none


def outlet_weights(problem: Problem) -> Floats:
    """(outlets,): each one's share of all that leaves the network, with or without tracer."""
    vessels = problem.vessels
    weights: Floats = vessels.outflow[vessels.outlets] / problem.inflow
    return weights


@dataclass(frozen=True, eq=False)
class Moments:
    """The integrals ∫ tⁿ f dt after a pulse c_in = δ(t), for n from 0 on."""

    outflow: Floats  # (3,): f is the rate at which tracer leaves, over the tracer's inflow
    concentration: Floats  # (2, vessels): f is the concentration
    leaked: Floats  # (vessels,): the share that crosses each wall, less what comes back through it
    shares: Shares | None

    @property
    def passing(self) -> float:
        """The share that ever reaches an outlet. NaN if too little does to be timed."""
        return float(self.outflow[0]) if self.outflow[0] > 1e-200 else math.nan

    @property
    def mean(self) -> float:
        """s, of the transit time."""
        return float(self.outflow[1]) / self.passing

    @property
    def deviation(self) -> float:
        """s, of the transit time."""
        return float(np.sqrt(np.maximum(self.outflow[2] / self.passing - self.mean**2, 0.0)))

    @property
    def extraction(self) -> float:
        return max(float(self.leaked.sum()), 0.0)  # in a grid, gains and losses may cancel

    def pulse(self, passed: Floats, residue: Floats, quantiles: Floats) -> PulseResponse:
        """Join the measures that need the course in time with those that do not."""
        exposure, aged = self.concentration
        arrival = np.divide(aged, exposure, out=np.full(len(aged), np.nan), where=exposure > TRACE)
        return PulseResponse(
            passed=Estimate(passed),
            residue=Estimate(residue),
            mean=Estimate(self.mean),
            deviation=Estimate(self.deviation),
            quantiles=Estimate(quantiles),
            extraction=Estimate(self.extraction),
            leaked=Estimate(self.leaked),
            arrival=Estimate(arrival),
            shares=self.shares,
        )


def note_missing_shares(shares: Shares | None, monitor: Monitor) -> None:
    if shares is None:
        monitor.note(
            "The table of shares is empty, because there are too many pairs of inlets and "
            "outlets. Choose some inlets with --inlets to get theirs."
        )
