"""Settles the tolerance before any work, or refuses a run that cannot fit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from _vasctracer.native import laplace

from vasctracer.methods.chains import merge_chains
from vasctracer.methods.exact.accuracy import LOOSEST, TIGHTEST, Accuracy, one_way_peclet
from vasctracer.methods.exact.cost import Cost
from vasctracer.methods.exact.graph import arrange, peclet_numbers
from vasctracer.model.problem import Problem, Vessels
from vasctracer.support.errors import VasctracerError
from vasctracer.support.machine import usable_memory
from vasctracer.support.monitor import Monitor, spoken_time

DEFAULT_TOLERANCE = 1e-6
_PECLET = 1e14  # above this, a front is a jump even in double precision
# Seconds on one core, by the estimate.
_PATIENCE = 120.0  # above this, the default tolerance is loosened
_LIMIT = 4 * 3600.0  # above this for each thread, a run is refused
_OVERRUN = 6  # a band ends unsettled at this multiple of the estimate, or of the next line
_BRIEF = 5.0
_SMALL = 2**24  # bytes that any machine can spare
_MOST_TERMS = 2**20


@dataclass(frozen=True, eq=False)
class Plan:
    cost: Cost
    tolerance: float  # as the user states it
    most_terms: int  # in a band


def summed_peaks(problem: Problem) -> float:
    """The errors of the response to the injection, and of the washout, are in proportion to it."""
    return problem.initial + problem.injection.size or 1.0


def make_plan(problem: Problem, tolerance: float | None, threads: int, monitor: Monitor) -> Plan:
    vessels, name = problem.vessels, problem.network.name
    if np.any(np.abs(vessels.velocity) * vessels.length >= _PECLET * vessels.diffusivity):
        raise VasctracerError(
            f"{name}: the exact solution needs diffusion to smooth its fronts, and --diffusivity "
            f"is {vessels.diffusivity.min():g}.",
            "Use --method particles or --method fvm.",
        )
    chains = merge_chains(vessels, longest=laplace.LONGEST_EDGE)
    edges = chains.merged
    hops = float(np.abs(edges.flow).sum() / edges.inflow.sum())
    fits_single = _fits_single_precision(edges, problem.t_end)

    def cost_at(relative: float, like: Cost | None = None) -> Cost:
        """With the graph of `like`, the cost is that of a quick look."""
        graph = like.graph if like else arrange(vessels, chains, one_way_peclet(relative))
        single = fits_single and not graph.compiled.core_entries
        return Cost(problem, edges, graph, Accuracy.choose(relative, hops, single))

    # A tolerance is in the injection's unit, but never more than that share of its peak.
    scale = max(summed_peaks(problem), 1.0)
    asked = DEFAULT_TOLERANCE if tolerance is None else tolerance / scale
    cost = cost_at(min(max(asked, TIGHTEST), LOOSEST))
    if tolerance is None and cost.seconds > _PATIENCE:
        slow = cost
        looser = [t for t in _decades_above(asked) if t <= 1e-2]
        asked = next((t for t in looser if cost_at(t, slow).seconds <= _PATIENCE), looser[-1])
        cost = cost_at(asked)
        monitor.note(
            f"Chose --tolerance {asked * scale:.3g}, because the usual "
            f"{DEFAULT_TOLERANCE * scale:.3g} would take about "
            f"{spoken_time(slow.seconds)} on one core."
        )
    _check_fit(cost, threads, scale, cost_at)
    affordable = _OVERRUN * max(cost.seconds, _BRIEF) / max(map(cost.term_seconds, cost.terms))
    stated = float(f"{asked * scale:.12g}") if tolerance is None else tolerance
    return Plan(cost, stated, int(min(affordable, _MOST_TERMS)))


def _fits_single_precision(edges: Vessels, t_end: float) -> bool:
    """Whether the squares of all rates and exponents lie well within its range."""
    time = edges.length**2 / edges.diffusivity
    conductance = edges.area * edges.diffusivity / edges.length / edges.tracer_inflow.sum()
    leak = edges.leak_rate * time
    return bool(
        peclet_numbers(edges).max() < 1e8
        and 1e-12 < time.min() / t_end <= time.max() / t_end < 1e8
        and 1e-12 < conductance.min() <= conductance.max() < 1e8
        and leak.max() < 1e8
        and edges.emptying_rate.max() < 1e12
        # The tracer that passes must not be so little that it is lost in rounding.
        and (edges.loss_rate @ edges.volume) < 10 * edges.inflow.sum()
    )


def _decades_above(tolerance: float) -> Iterator[float]:
    return (10.0**k for k in range(math.floor(math.log10(tolerance) + 1e-9) + 1, 0))


def _check_fit(
    cost: Cost, threads: int, scale: float, cost_at: Callable[[float, Cost], Cost]
) -> None:
    problem = cost.problem
    memory = usable_memory() if cost.memory(threads) > _SMALL else _SMALL

    def fits(other: Cost) -> bool:
        return other.memory(threads) <= memory and other.seconds <= _LIMIT * threads

    if fits(cost):
        return
    remedies = []
    for tolerance in _decades_above(cost.accuracy.tolerance):
        if fits(cost_at(tolerance, cost)):
            remedies.append(f"--tolerance {tolerance * scale:.3g}")
            break
    frames = problem.frames
    while frames := frames * 3 // 4:
        if fits(replace(cost, problem=replace(problem, frames=frames))):
            remedies.append(f"--frames {frames}")
            break
    if cost.memory(threads) > memory:
        need = (
            f"{cost.memory(threads) / 2**30:.2g} GiB of memory, and {memory / 2**30:.2g} are free"
        )
    else:
        need = f"{spoken_time(cost.seconds / threads)} with --threads {threads}"
    raise VasctracerError(
        f"{problem.network.name}: the exact solution would need about {need}.",
        f"It would fit with {' or '.join(remedies)}."
        if remedies
        else "Use a larger machine, or --method particles.",
    )
