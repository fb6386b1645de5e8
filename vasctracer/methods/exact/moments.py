"""The measures that need no inversion: moments, arrival times, extraction and shares."""

from typing import Any

import numpy as np

from vasctracer.methods.exact.graph import SweepGraph
from vasctracer.methods.steady import TRACE, Moments
from vasctracer.model.problem import Vessels
from vasctracer.results.method_output import Estimate, Shares
from vasctracer.support.monitor import Monitor

_PAIRS = 1_000_000  # of inlets and outlets; with more, only shares above the tolerance are listed
_LISTED = 2_000_000
_INLETS_AT_ONCE = 256


def find_moments(
    steady: Any, vessels: Vessels, graph: SweepGraph, shares: Shares | None
) -> Moments:
    """`steady` is the compiled `Steady` of `graph`."""
    outflow, in_order, _ = steady.moments()
    concentration = np.empty((2, len(graph.vessel)))
    concentration[:, graph.vessel] = in_order.reshape(2, -1)
    leaked = vessels.loss_rate * vessels.volume * concentration[0] / vessels.tracer_inflow.sum()
    return Moments(outflow, concentration, leaked, shares)


def find_shares(steady: Any, vessels: Vessels, tolerance: float, monitor: Monitor) -> Shares | None:
    """Where each inlet's tracer leaves, or None if the list would be too long."""
    inlets, outlets = vessels.inlets, vessels.outlets
    few = len(inlets) * len(outlets) <= _PAIRS
    least = max(TRACE, tolerance * (1e-6 if few else 1e-1))
    found, listed = [], 0
    for first in range(0, len(inlets), _INLETS_AT_ONCE):
        monitor.advance("Shares of the inlets", first / len(inlets))
        found.append(steady.shares(first, min(first + _INLETS_AT_ONCE, len(inlets)), least))
        if (listed := listed + len(found[-1][0])) > _LISTED:
            return None
    inlet, outlet, share = map(np.concatenate, zip(*found, strict=True))
    return Shares(inlets[inlet], outlets[outlet], Estimate(np.minimum(share, 1.0)))
