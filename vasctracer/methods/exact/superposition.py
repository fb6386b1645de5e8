"""The response to the injection and the washout of the sleeves add up to the method's output."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vasctracer.methods.exact.responses import Curves, Fields
from vasctracer.methods.steady import outlet_weights
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import (
    Estimate,
    MassBalance,
    MethodOutput,
    PulseResponse,
    TissueCourse,
)
from vasctracer.support.arrays import Floats


class Part(NamedTuple):
    """What one source of tracer gives, when it is multiplied by `scale`."""

    fields: Fields
    curves: Curves
    scale: float


def superpose(
    problem: Problem, parts: Sequence[Part], pulse: PulseResponse, details: Mapping[str, Any]
) -> MethodOutput:
    """The parts' fields are used up."""
    vessels, times = problem.vessels, problem.curve_times

    def total(name: str) -> Floats:
        return np.asarray(sum(part.scale * getattr(part.curves, name) for part in parts))

    def within_range(values: Floats) -> Estimate[Floats]:
        return Estimate(np.clip(values, *problem.bounds, out=values))

    values = parts[0].fields.values
    for fields, _, scale in parts:
        if scale != 1:
            fields.values *= scale
        if fields.values is not values:
            values += fields.values
    in_vessels, in_sleeves = np.hsplit(values, [len(vessels.length)])
    (left, lost), mean = total("amounts").tolist(), total("in_sleeves")
    in_tissue = 0.0
    if sleeves := vessels.sleeves:
        # The series hold what the wall has changed. The rest of the initial tracer is known.
        problem.add_unreleased(in_sleeves)
        undisturbed = sleeves.undisturbed(times)
        mean += undisturbed
        lost += vessels.sleeve_pores * float(undisturbed[0] - undisturbed[-1])
        in_tissue = sleeves.pore_area * float(np.sum(in_sleeves[-1] * vessels.length))
    balance = MassBalance(
        injected=problem.injected,
        inside=float(np.sum(in_vessels[-1] * vessels.volume)),
        left=left,
        lost=lost,
        initial=problem.initial * vessels.sleeve_pores,
        in_tissue=in_tissue,
    )
    per_flux = outlet_weights(problem).sum() / vessels.outflow.sum()
    return MethodOutput(
        concentration=within_range(in_vessels),
        outlet=within_range(total("fluxes")[0] * per_flux),
        breakthrough=within_range(total("at_outlets")),
        balance=balance,
        pulse=pulse,
        dt=None,
        details=details,
        tissue=TissueCourse(within_range(in_sleeves), within_range(mean)) if sleeves else None,
    )
