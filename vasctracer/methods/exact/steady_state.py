"""The concentrations that a unit step tends to, for methods that build on them."""

from dataclasses import dataclass, replace

import numpy as np
from _vasctracer.native import laplace

from vasctracer.methods.chains import merge_chains
from vasctracer.methods.exact.accuracy import one_way_peclet
from vasctracer.methods.exact.graph import arrange
from vasctracer.model.problem import Vessels
from vasctracer.support.arrays import Floats

_PECLET = 1e9  # stands in for any larger one, and so for D = 0
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class SteadyState:
    in_vessels: Floats  # (vessels,), the mean
    at_outlets: Floats  # (outlets,)


def steady_state(vessels: Vessels, threads: int) -> SteadyState | None:
    """None if the network's scales lie too far apart for the solve."""
    if vessels.fills_evenly:
        return SteadyState(np.ones(len(vessels.length)), np.ones(len(vessels.outlets)))
    least = np.abs(vessels.velocity) * vessels.length / _PECLET
    # Any diffusivity serves a vessel without flow or diffusion, as no tracer enters it.
    diffusivity = np.maximum(vessels.diffusivity, np.where(vessels.fed, least, 1e-9))
    vessels = replace(vessels, diffusivity=diffusivity)
    chains = merge_chains(vessels, longest=laplace.LONGEST_EDGE)
    graph = arrange(vessels, chains, one_way_peclet(_TOLERANCE))
    try:
        # Always one build, so that a seeded result does not depend on the vector unit.
        _, in_order, at_outlets = laplace.Steady(graph.compiled, "portable", threads).moments()
    except laplace.Unsettled:
        return None
    in_vessels = np.empty(len(graph.vessel))
    in_vessels[graph.vessel] = in_order[: len(in_vessels)]
    if not np.isfinite(in_vessels).all():
        return None
    return SteadyState(in_vessels.clip(0, 1), at_outlets.clip(0, 1))
