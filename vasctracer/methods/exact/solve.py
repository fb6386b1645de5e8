"""A run of the exact solution, from the plan to the method's output."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from _vasctracer.native import laplace

from vasctracer.backends.cpu import BUILDS
from vasctracer.backends.hardware import Hardware
from vasctracer.methods.exact import Exact
from vasctracer.methods.exact.inversion import invert
from vasctracer.methods.exact.moments import find_moments, find_shares
from vasctracer.methods.exact.plan import Plan, make_plan, summed_peaks
from vasctracer.methods.exact.quantiles import find_quantiles
from vasctracer.methods.exact.responses import Curves, Fields, Response
from vasctracer.methods.exact.spectrum import Machine, Spectrum
from vasctracer.methods.exact.superposition import Part, superpose
from vasctracer.methods.steady import note_missing_shares
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import MethodOutput
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

_TASK = "Exact solution"
_SHARE_SECONDS = 10.0  # on one core; the shares may always take this long


def solve(problem: Problem, method: Exact, hardware: Hardware, monitor: Monitor) -> MethodOutput:
    """Solve `problem` to the method's tolerance, or say what was reached."""
    monitor.advance(_TASK, 0.0)
    plan = make_plan(problem, method.tolerance, hardware.cores, monitor)
    machine = Machine(hardware.build or BUILDS[0], hardware.cores, plan.cost.panel(hardware.cores))
    try:
        return _run(problem, plan, machine, monitor)
    except laplace.Unsettled:
        raise VasctracerError(
            f"{problem.network.name}: the exact solution's iteration does not settle. A large "
            "part of the network may have almost no flow.",
            "Check the flow and --diffusivity, or use --method fvm.",
        ) from None


def _run(problem: Problem, plan: Plan, machine: Machine, monitor: Monitor) -> MethodOutput:
    vessels, injection, times = problem.vessels, problem.injection, problem.curve_times
    cost, graph, accuracy = plan.cost, plan.cost.graph, plan.cost.accuracy

    steady = laplace.Steady(graph.compiled, machine.build, machine.threads)
    shares = None
    if cost.share_seconds <= max(cost.seconds, _SHARE_SECONDS):
        shares = find_shares(steady, vessels, accuracy.tolerance, monitor)
    note_missing_shares(shares, monitor)
    moments = find_moments(steady, vessels, graph, shares)
    del steady

    # Quantiles are those of the tracer that passes, however little that is.
    residual = accuracy.negligible * float(np.fmin(moments.passing, 1.0))
    spectrum = Spectrum(graph, problem.t_end, accuracy, machine, residual)
    step, inflow = Injection.step(), float(vessels.tracer_inflow.sum())
    watch = partial(Curves, times=times, outlets=len(vessels.reported_outlets), vessels=vessels)
    pulse = Curves(step, problem.transit_times, 0, vessels, inflow)
    parts: list[Part] = []
    responses: list[Response] = [pulse]
    if injection.size or not problem.initial:
        parts.append(Part(Fields(injection, problem, graph), watch(injection, flow=inflow), 1.0))
        if injection.is_step and not problem.is_long:
            pulse = parts[0].curves
        responses = list(dict.fromkeys([parts[0].fields, parts[0].curves, pulse]))

    def sum_series(task: str, terms: Spectrum, wanted: list[Response]) -> None:
        def progress(band: int, done: int) -> None:
            monitor.advance(task, cost.share_done(band, done))

        invert(terms, wanted, plan.most_terms, progress)

    sum_series(_TASK, spectrum, responses)
    quantiles, quantile_error = find_quantiles(
        spectrum, moments, plan.most_terms, lambda: monitor.advance(_TASK, 1.0)
    )
    sweeps = spectrum.sweeps
    if problem.initial:
        spectrum = Spectrum(
            graph, problem.t_end, accuracy, machine, accuracy.negligible, washout=True
        )
        curves = watch(step, flow=problem.inflow)
        parts.append(Part(Fields(step, problem, graph), curves, problem.initial))
        sum_series("Washout", spectrum, [parts[-1].fields, curves])
        sweeps += spectrum.sweeps

    errors = _estimated_errors(problem, parts, pulse, plan) | {"quantiles": quantile_error}
    error = _judge(problem, errors, plan, monitor)
    passed, lost = pulse.fluxes / inflow
    return superpose(
        problem,
        parts,
        moments.pulse(passed.clip(0, 1), (1 - passed - lost).clip(0, 1), quantiles),
        details={
            "tolerance": plan.tolerance,
            "estimated_errors": errors,
            "inversion_error": error,
            "laplace_solves": sweeps,
            "precision": "single" if accuracy.single else "double",
        },
    )


def _estimated_errors(
    problem: Problem, parts: Sequence[Part], pulse: Response, plan: Plan
) -> dict[str, float]:
    """In the injection's unit, and for `transit` as a share of the pulse."""
    floor = plan.cost.accuracy.apart_from_series

    def worst(response: Response) -> Floats:
        found: Floats = response.errors.max(axis=1) + floor * response.injection.peak
        return found

    low, high = problem.bounds
    outlet, worst_outlet = np.minimum(sum(p.scale * worst(p.curves) for p in parts), high - low)
    field, worst_segment = np.minimum(sum(p.scale * worst(p.fields) for p in parts), high - low)
    return {
        "outlet": float(outlet),
        "field": float(field),
        "worst_segment": float(worst_segment),
        "worst_outlet": float(worst_outlet),
        "transit": float(np.minimum(worst(pulse)[0], 1.0)),
    }


def _judge(problem: Problem, errors: dict[str, float], plan: Plan, monitor: Monitor) -> float:
    """Warn if the tolerance is missed. Returns the error as a share of the injection's peak."""
    peak = summed_peaks(problem)
    error = float(np.max([errors["outlet"] / peak, errors["field"] / peak, errors["transit"]]))
    if not np.isfinite(error):
        raise VasctracerError(
            f"{problem.network.name}: its scales lie too far apart for the exact solution.",
            "Check the units of the network, --diffusivity and --t-end.",
        )
    if error > plan.tolerance / max(peak, 1.0):
        accuracy = plan.cost.accuracy
        cause = (
            "Rounding allows no less."
            if error <= 1.01 * (accuracy.for_series + accuracy.apart_from_series)
            else "More would take too long. That happens where weak diffusion leaves sharp fronts."
        )
        monitor.warn(
            f"The exact solution did not reach --tolerance {plan.tolerance:g}. Its outlet error "
            f"is about {errors['outlet']:.1g}, its field error {errors['field']:.1g}, and that of "
            f"the transit times' distribution {errors['transit']:.1g}. {cause}"
        )
    return error
