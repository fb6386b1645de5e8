"""The tissue's part of a result.

A method knows only the sleeves of its vessels. The others, such as those of occluded segments,
exchange nothing, and are added here.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vasctracer.model.problem import Problem
from vasctracer.model.tissue import TissueBox
from vasctracer.results.method_output import MassBalance, TissueCourse
from vasctracer.results.segments import by_segment


def tissue_values(problem: Problem, course: TissueCourse | None) -> dict[str, Any]:
    """The tissue's attributes of `ResultData`."""
    tissue = problem.tissue
    if tissue is None or course is None:
        return {}
    apart, times = _share_apart(problem), problem.curve_times
    mean = (1 - apart) * course.mean.value + apart * tissue.undisturbed(times)
    table = {"time": times, "concentration": mean}
    if course.mean.error is not None:
        table["concentration_error"] = (1 - apart) * course.mean.error
    table["amount"] = mean * tissue.pore_volume

    field, error = course.field.value, course.field.error
    if isinstance(tissue, TissueBox):
        field = field.reshape(-1, *tissue.shape)
    else:
        field = by_segment(problem, field, tissue.undisturbed(problem.frame_times)[:, None])
        error = None if error is None else by_segment(problem, error)
    return {
        "tissue": pd.DataFrame(table),
        "tissue_concentration": field,
        "tissue_concentration_error": error,
    }


def balance_of(problem: Problem, balance: MassBalance) -> dict[str, float]:
    """As in the summary. `leaked` is what has crossed the wall, less what has come back."""
    of_vessels = {
        "injected": balance.injected,
        "inside": balance.inside,
        "left": balance.left,
        "leaked": balance.lost + balance.in_tissue - balance.initial,
    }
    if (tissue := problem.tissue) is None:
        return of_vessels | {"error": balance.error}
    pores = _share_apart(problem) * tissue.pore_volume
    at_first, at_last = pores * tissue.undisturbed(np.array([0, problem.t_end]))
    whole = replace(
        balance,
        initial=balance.initial + at_first,
        in_tissue=balance.in_tissue + at_last,
        lost=balance.lost + (at_first - at_last),
    )
    of_tissue = {"initial": whole.initial, "in_tissue": whole.in_tissue, "taken_up": whole.lost}
    return of_vessels | of_tissue | {"error": whole.error}


def _share_apart(problem: Problem) -> float:
    """Of the pore space."""
    if problem.vessels.sleeves is None:
        return 0.0
    network = problem.network
    apart = network.kept.copy()
    apart[problem.vessels.segment] = False
    return float(network.length[apart].sum() / network.length[network.kept].sum())
