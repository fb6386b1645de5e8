"""A run of finite volumes, from the grid to the method's output."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from threadpoolctl import threadpool_limits

from vasctracer.backends.hardware import Hardware
from vasctracer.methods.fvm import FiniteVolumes, caveats, steppers
from vasctracer.methods.fvm.box_caveats import check_walls
from vasctracer.methods.fvm.grid import Grid, discretise
from vasctracer.methods.fvm.march import History, march
from vasctracer.methods.fvm.schedule import Schedule
from vasctracer.methods.fvm.steady import find_moments
from vasctracer.methods.fvm.steppers import BlowUpError, Step
from vasctracer.methods.fvm.timestep import choose_steps, growing_steps, steps_grow
from vasctracer.methods.fvm.tissue import with_box, with_sleeves
from vasctracer.methods.steady import Moments, note_missing_shares, outlet_weights
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem, Vessels
from vasctracer.model.tissue import TissueBox
from vasctracer.results.method_output import (
    QUANTILES,
    Estimate,
    MassBalance,
    MethodOutput,
    TissueCourse,
)
from vasctracer.support import limits
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

_CELLS = 10_000_000
_BLOWN_UP = 10  # times the peak, which the true solution never passes
_SOLVERS_KEPT = 3  # each for one length of step
# Beyond t_end: the steps each time that the time doubles, and the tolerance of an iteration.
_TAIL_STEPS, _TAIL_STEPS_IN_A_BOX, _TAIL_TOLERANCE = 64, 8, 1e-3
_PASSED, _LOST, _OUTLET, _TISSUE, _BREAKTHROUGH = 0, 1, 2, 3, slice(4, None)  # rows of the probes


def solve(
    problem: Problem, method: FiniteVolumes, hardware: Hardware, monitor: Monitor
) -> MethodOutput:
    """Step `problem` to t_end on 2^refine cells a segment."""
    # Threads gain nothing on the iteration's short products, and cost much on a busy machine.
    with threadpool_limits(1, "blas") if isinstance(problem.tissue, TissueBox) else nullcontext():
        return _run(problem, method, monitor)


def _run(problem: Problem, method: FiniteVolumes, monitor: Monitor) -> MethodOutput:
    vessels, times = problem.vessels, np.union1d(problem.curve_times, problem.transit_times)
    grid = grid_of(problem, method.refine)
    smearing = caveats.numerical_diffusivity(problem, grid, monitor)
    schedule, details = choose_steps(problem, grid, method, monitor)
    dt, explicit = schedule.dt, method.stepping == "explicit"
    if problem.is_long and method.dt is None and not explicit and not steps_grow(problem, method):
        caveats.long_default_steps(vessels, dt, smearing, monitor)
    caveats.many_junctions(vessels, monitor)
    if grid.box:
        check_walls(problem, grid, grid.box, monitor)
    source, probes = grid.feed @ vessels.tracer_inflow, _probes(problem, grid)

    unsafe = explicit and dt > details["explicit_limits"]["positivity"]["dt"]

    @lru_cache(maxsize=_SOLVERS_KEPT)
    def step_of(length: float) -> Step:
        if explicit:
            return steppers.explicit(grid, length, source)
        return steppers.implicit(grid, length, source, steps=details["steps"])

    def run(
        task: str, steps: Schedule, injection: Injection, initial: float, frames: Floats
    ) -> History:
        peak, advance = max(injection.size, initial), partial(monitor.advance, task)
        checked = partial(_guarded, problem, step_of, peak) if unsafe else step_of
        return march(grid, steps, checked, injection, initial, probes, times, frames, advance)

    history = unit = run(
        "Finite volumes", schedule, problem.injection, problem.initial, problem.frame_times
    )
    if problem.initial or not problem.injection.is_step:
        if steps_grow(problem, method):
            schedule = growing_steps(problem, grid, Injection.step())
        unit = run("Transit times", schedule, Injection.step(), 0.0, times[:0])
    step_of.cache_clear()

    moments = find_moments(vessels, grid, source, -dt if explicit else dt)
    note_missing_shares(moments.shares, monitor)
    caveats.coarse_steps(vessels, dt, moments.mean, monitor)
    curves = history.curves[times.searchsorted(problem.curve_times)]
    passed, lost = unit.curves[times.searchsorted(problem.transit_times)][:, [_PASSED, _LOST]].T
    quantiles = _quantiles(grid, source, probes, unit, moments)
    fields, in_tissue = np.hsplit(history.fields, [len(vessels.length)])
    return MethodOutput(
        concentration=Estimate(fields),
        outlet=Estimate(curves[:, _OUTLET]),
        breakthrough=Estimate(curves[:, _BREAKTHROUGH]),
        balance=_balance(vessels, grid, history, dt if explicit else 0.0),
        pulse=moments.pulse(passed, 1 - passed - lost, quantiles),
        dt=dt,
        details={**details, "numerical_diffusivity": smearing},
        tissue=TissueCourse(Estimate(in_tissue), Estimate(curves[:, _TISSUE]))
        if problem.tissue
        else None,
    )


def grid_of(problem: Problem, refine: int) -> Grid:
    """The problem's vessels, each cut into 2^refine cells, and its tissue."""
    vessels, edges, tissue = problem.vessels, len(problem.vessels.length), problem.tissue
    limits.check_size(
        f"{problem.network.name}: with --refine {refine}, the number of cells would be",
        edges << refine,
        _CELLS,
        "Lower --refine, or use --method particles.",
    )
    if not vessels.diffusivity.all():
        _check_branches(problem)
    grid = discretise(
        vessels.ends,
        vessels.length,
        vessels.area,
        np.broadcast_to(vessels.velocity[:, None], (edges, 2**refine + 1)),
        vessels.diffusivity,
        leak=0.0 if tissue else vessels.leak_rate,
        inflow=vessels.inflow,
        outflow=vessels.outflow,
    )
    if isinstance(tissue, TissueBox):
        return with_box(grid, problem, tissue)
    return with_sleeves(grid, problem, vessels.sleeves) if vessels.sleeves else grid


def _check_branches(problem: Problem) -> None:
    """The scheme feeds a still branch only by diffusion from the cells beside it."""
    vessels = problem.vessels
    still, diffusing = vessels.flow == 0, vessels.diffusivity > 0
    cut_off = np.intersect1d(vessels.ends[still], vessels.ends[~still])
    cut_off = np.setdiff1d(cut_off, vessels.ends[~still & diffusing])
    if len(cut_off):
        node = problem.network.point_ids[vessels.point[cut_off[0]]]
        raise VasctracerError(
            f"{problem.network.name}: at node {node}, a vessel without flow joins only vessels "
            "without diffusion. Finite volumes cannot pass tracer between them.",
            "Give those a --diffusivity above 0, or use --method particles.",
        )


def _probes(problem: Problem, grid: Grid) -> csr_array:
    """(probes, cells): outflow and loss over the tracer's inflow, then mean concentrations."""
    vessels = problem.vessels
    drain = grid.drain[vessels.outlets]
    outlets = csr_array(diags_array(1 / vessels.outflow[vessels.outlets]) @ drain)
    rates = np.array([drain.sum(axis=0), grid.loss]) / vessels.tracer_inflow.sum()
    pores = np.where(np.arange(len(grid.volume)) < grid.vessel_cells, 0.0, grid.volume)
    means = [outlet_weights(problem) @ outlets, pores / (pores.sum() or 1.0)]
    totals = csr_array(np.vstack([rates, *means]))
    return csr_array(vstack([totals, outlets[: len(vessels.reported_outlets)]]))


def _guarded(problem: Problem, step_of: Callable[[float], Step], peak: float, dt: float) -> Step:
    error = BlowUpError(
        f"{problem.network.name}: explicit stepping blew up at --dt {dt:g}, with "
        f"concentrations over {_BLOWN_UP} times the injected one.",
        "Leave out --dt, or use --stepping implicit.",
    )
    return steppers.guarded(step_of(dt), _BLOWN_UP * peak, error)


def _balance(vessels: Vessels, grid: Grid, history: History, lag: float) -> MassBalance:
    """A step takes its fluxes `lag` seconds before its end: an explicit one, from its start."""
    exposure = history.exposure - lag * (history.newest - history.first)
    inside, in_tissue = np.split(grid.volume * history.newest, [grid.vessel_cells])
    return MassBalance(
        injected=float(vessels.tracer_inflow.sum()) * history.injected,
        inside=float(inside.sum()),
        left=float((grid.drain @ exposure).sum()),
        lost=float(grid.loss @ exposure),
        initial=float(grid.volume @ history.first),
        in_tissue=float(in_tissue.sum()),
    )


def _quantiles(
    grid: Grid, source: Floats, probes: csr_array, unit: History, moments: Moments
) -> Floats:
    """Read the quantiles from the step response, which goes on past t_end if it must."""
    if math.isnan(moments.mean):
        return np.full(len(QUANTILES), np.nan)
    wanted = moments.passing * np.array(QUANTILES)
    times, passed, c = list(unit.times), list(unit.readings[:, _PASSED]), unit.last
    latest, taken = moments.mean / (1 - QUANTILES[-1]), 0  # Markov's bound
    steps = _TAIL_STEPS_IN_A_BOX if grid.box else _TAIL_STEPS
    while passed[-1] < wanted[-1] and times[-1] < latest:
        if taken % steps == 0:
            dt = times[-1] / steps
            step = steppers.second_order(grid, dt, source, steps, _TAIL_TOLERANCE)
        c, taken = step(c, 1.0), taken + 1
        times.append(times[-1] + dt)
        passed.append((probes @ c)[_PASSED])
    return np.asarray(np.interp(wanted, np.maximum.accumulate(passed), times, right=np.nan))
