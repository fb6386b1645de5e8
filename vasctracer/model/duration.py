"""The default end of a run. See "The default end" in docs/tissue.md for the tissue's part."""

import math

from vasctracer.model.injection import Injection
from vasctracer.model.options import END_TIMES
from vasctracer.model.problem import Vessels
from vasctracer.model.tissue import TissueBox
from vasctracer.support.errors import VasctracerError
from vasctracer.support.rounding import round_to_two_digits, round_up_to_two_digits

_TRANSITS_SHOWN = 4


def default_end(name: str, vessels: Vessels, injection: Injection) -> float:
    """s: a round time by which the last of the injection has come through."""
    shortest, longest = END_TIMES
    transit_time = vessels.turnover_time
    if not shortest < _TRANSITS_SHOWN * transit_time <= longest:
        raise VasctracerError(
            f"{name} has a mean transit time of {transit_time:.2g} s, so a unit must be wrong.",
            "Check --flow-unit and --length-unit. Network.from_arrays takes m and m³/s.",
        )
    last = float(injection.times[-1])
    after = min(_TRANSITS_SHOWN * (transit_time + _clearance_time(vessels)), longest)
    end = round_to_two_digits(last + after)
    if end < last + 0.95 * after:  # rounded down, a long injection would lose its transit times
        end = round_up_to_two_digits(last + after)
    return min(end, longest)


def _clearance_time(vessels: Vessels) -> float:
    """s, roughly: in which the tissue loses 1 − 1/e of its tracer. It is 0 if it loses none.

    The flow, the wall and diffusion in the tissue resist in series, and uptake acts beside them.
    """
    tissue = vessels.tissue
    if tissue is None:
        return 0.0
    wall = float(vessels.leak_rate @ vessels.volume)
    if wall == 0:
        return 1 / tissue.uptake if tissue.uptake and tissue.initial else 0.0
    pores = tissue.pore_volume
    if vessels.sleeves:
        pores = vessels.sleeves.pore_area * float(vessels.length[vessels.leak_rate > 0].sum())
    time = pores * (1 / float(vessels.inflow.sum()) + 1 / wall)
    if isinstance(tissue, TissueBox) and tissue.diffusivity:
        time += _krogh_time(vessels, tissue)
    return 1 / (1 / time + tissue.uptake)


def _krogh_time(vessels: Vessels, box: TissueBox) -> float:
    """s: to diffuse to a vessel from the cylinder of tissue that is its share."""
    leaky = vessels.leak_rate > 0
    volume, length = box.pore_volume / box.porosity, float(vessels.length[leaky].sum())
    log_ratio = math.log(volume / float(vessels.volume[leaky].sum())) / 2  # of the two radii
    return volume / (2 * math.pi * length * box.diffusivity) * max(log_ratio - 0.75, 0.0)
