"""From values by the vessels of a problem to values by the segments of the user's file."""

import numpy as np

from vasctracer.model.problem import Problem
from vasctracer.support.arrays import Floats


def by_segment(problem: Problem, values: Floats, unreached: float | Floats = 0.0) -> Floats:
    """Spread (..., vessels) over (..., segments). A removed segment shows its proxy's value."""
    network, vessels = problem.network, problem.vessels
    vessel = np.full(len(network.segments), -1)
    vessel[vessels.segment] = np.arange(len(vessels.segment))
    vessel = vessel[network.proxy]
    if np.array_equal(vessel, np.arange(len(vessel))):
        return values
    spread = np.take(values, vessel, axis=-1)
    spread[..., vessel < 0] = unreached
    return spread
