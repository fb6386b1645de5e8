"""Upwind finite volumes with Euler steps: the scheme of DuMuX."""

import math
from functools import partial

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, vstack

from vasctracer import limits, topology
from vasctracer.arrays import Floats
from vasctracer.injection import Injection
from vasctracer.methods.fvm.grid import Grid, discretise
from vasctracer.methods.fvm.march import Course, march
from vasctracer.methods.fvm.steppers import STEPPERS, Step, guarded, second_order
from vasctracer.methods.fvm.timestep import choose_dt
from vasctracer.methods.steady import Moments, factorise, find_shares, outlet_weights
from vasctracer.monitor import Monitor
from vasctracer.problem import Problem, Vessels
from vasctracer.settings import Settings
from vasctracer.solution import QUANTILES, Estimate, MassBalance, Solution

_CELLS = 10_000_000
_MANY_JUNCTIONS = 40_000
_BLOWN_UP = 10  # times the injection's peak, which the true solution never passes
_NOTABLE = 0.1  # numerical diffusivity over the tracer's own
_COARSE = 0.05  # a timestep, over the mean transit time
_TAIL_STEPS = 64  # beyond t_end, each time that the time doubles
_PASSED, _LEAKED, _OUTLET, _WATCHED = 0, 1, 2, slice(3, None)  # the rows of the probes


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Step `problem` to t_end on 2^refine cells a segment."""
    vessels, times = problem.vessels, problem.curve_times
    grid = grid_of(problem, settings.refine)
    smearing = _numerical_diffusivity(problem, grid, monitor)
    dt, details = choose_dt(problem, grid, settings, monitor)
    junctions = np.count_nonzero(topology.degree(vessels.ends, vessels.vertices) > 2)
    if junctions > _MANY_JUNCTIONS:
        monitor.warn(
            f"Finite volumes factorise a matrix that couples {junctions:,} junctions, which can "
            "take from minutes to hours. --method particles has no such cost."
        )
    source, probes = grid.feed @ vessels.dose, _probes(problem, grid)
    step = STEPPERS[settings.stepping](grid, dt, source)
    explicit = settings.stepping == "explicit"

    def run(task: str, injection: Injection, frame_times: Floats) -> Course:
        safe = not explicit or dt <= details["explicit_limits"]["positivity"]["dt"]
        checked = step if safe else _guard(problem, step, dt, injection)
        advance = partial(monitor.advance, task)
        return march(grid, checked, dt, injection, probes, times, frame_times, advance)

    course = unit = run("Finite volumes", problem.injection, problem.frame_times)
    if not problem.injection.is_step:
        unit = run("Transit times", Injection.step(), times[:0])

    # An explicit step takes its fluxes from its start, and an implicit one from its end.
    exposure = course.exposure - dt * course.newest if explicit else course.exposure
    dose = float(vessels.dose.sum())
    left, leaked = map(float, dose * (probes @ exposure)[[_PASSED, _LEAKED]])
    inside = float(course.fields[-1] @ vessels.volume)

    moments = _moments(vessels, grid, source, -dt if explicit else dt)
    if dt > _COARSE * moments.mean:
        monitor.warn(
            f"Steps of {dt:g} s are long beside the mean transit time of {moments.mean:.3g} s. "
            "They distort the early curve, the quantiles and the deviation. Lower --dt."
        )
    passed = unit.curves[:, _PASSED]
    quantiles = _quantiles(grid, source, probes, unit, moments)
    return Solution(
        concentration=Estimate(course.fields),
        outlet=Estimate(course.curves[:, _OUTLET]),
        breakthrough=Estimate(course.curves[:, _WATCHED]),
        balance=MassBalance(dose * course.injected, inside, left, leaked),
        pulse=moments.pulse(passed, 1 - passed - unit.curves[:, _LEAKED], quantiles),
        dt=dt,
        details={**details, "numerical_diffusivity": smearing},
    )


def grid_of(problem: Problem, refine: int) -> Grid:
    """The problem's vessels, each cut into 2^refine cells."""
    vessels, edges = problem.vessels, len(problem.vessels.length)
    limits.check_size(
        f"{problem.network.name}: with --refine {refine}, the cells would number",
        edges << refine,
        _CELLS,
        "Lower --refine, or use --method particles.",
    )
    return discretise(
        vessels.ends,
        vessels.length,
        vessels.area,
        np.broadcast_to(vessels.velocity[:, None], (edges, 2**refine + 1)),
        problem.diffusivity,
        leak=vessels.leak,
        inflow=vessels.inflow,
        outflow=vessels.outflow,
    )


def _numerical_diffusivity(problem: Problem, grid: Grid, monitor: Monitor) -> float:
    """m²/s: what upwinding adds, |u|·h/2, on average over the time that tracer spends."""
    vessels = problem.vessels
    added = np.abs(vessels.velocity) * vessels.length / (2 * grid.cells_per_edge)
    mean = float(np.average(added, weights=vessels.volume))
    if mean > _NOTABLE * problem.diffusivity:
        monitor.note(
            f"The cells smear fronts as a diffusivity of {mean:.2g} m²/s would, beside the "
            f"tracer's {problem.diffusivity:g}. Each step up in --refine halves that."
        )
    return mean


def _probes(problem: Problem, grid: Grid) -> csr_array:
    """(probes, cells): the outflow and the leak over the dose, then outlet concentrations."""
    vessels = problem.vessels
    drain = grid.drain[vessels.outlets]
    outlets = csr_array(diags_array(1 / vessels.outflow[vessels.outlets]) @ drain)
    leak = np.repeat(vessels.leak, grid.cells_per_edge) * grid.volume
    rates = np.array([drain.sum(axis=0), leak]) / vessels.dose.sum()
    totals = csr_array(np.vstack([rates, outlet_weights(problem) @ outlets]))
    return csr_array(vstack([totals, outlets[: len(vessels.watched)]]))


def _guard(problem: Problem, step: Step, dt: float, injection: Injection) -> Step:
    return guarded(
        step,
        _BLOWN_UP * float(np.abs(injection.values).max()),
        f"{problem.network.name}: explicit stepping blew up at --dt {dt:g}, with concentrations "
        f"over {_BLOWN_UP} times the injected one. Leave out --dt, or use --stepping implicit.",
    )


def _moments(vessels: Vessels, grid: Grid, source: Floats, smear: float) -> Moments:
    """The scheme's own moments. Its steps add `smear` × the mean to the variance."""
    # Without diffusion, a flow of rounding size into a closed tip would have no steady state.
    trapped = np.where(grid.transport.diagonal() > 0, 0.0, grid.throughflow)
    factors = factorise(csc_array(grid.transport + diags_array(trapped)))
    zeroth = factors.solve(source)
    first = factors.solve(grid.volume * zeroth)
    second = factors.solve(2 * grid.volume * first) + smear * first
    entry, drain = csr_array(grid.feed.T)[vessels.inlets], grid.drain[vessels.outlets]
    return Moments(
        vessels,
        outflow=np.array([zeroth, first, second]) @ drain.sum(axis=0) / vessels.dose.sum(),
        concentration=np.array([grid.edge_means(zeroth), grid.edge_means(first)]),
        shares=find_shares(vessels, factors, entry, drain),
    )


def _quantiles(
    grid: Grid, source: Floats, probes: csr_array, unit: Course, moments: Moments
) -> Floats:
    """Read the quantiles from the step response, which goes on past t_end if it must."""
    if math.isnan(moments.mean):
        return np.full(len(QUANTILES), np.nan)
    wanted = moments.passing * np.array(QUANTILES)
    times, passed, c = list(unit.times), list(unit.readings[:, _PASSED]), unit.last
    latest, taken = moments.mean / (1 - QUANTILES[-1]), 0  # Markov's bound
    while passed[-1] < wanted[-1] and times[-1] < latest:
        if taken % _TAIL_STEPS == 0:
            dt = times[-1] / _TAIL_STEPS
            step = second_order(grid, dt, source)
        c, taken = step(c, 1.0), taken + 1
        times.append(times[-1] + dt)
        passed.append((probes @ c)[_PASSED])
    return np.asarray(np.interp(wanted, np.maximum.accumulate(passed), times, right=np.nan))
