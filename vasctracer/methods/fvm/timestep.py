"""Chooses the timestep of finite volumes, or checks the user's."""

from typing import Any

from vasctracer.methods.fvm import FiniteVolumes, limiting_place
from vasctracer.methods.fvm.grid import Grid
from vasctracer.methods.fvm.schedule import Schedule
from vasctracer.methods.fvm.stability import Limits, explicit_limits
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem
from vasctracer.model.times import curve_times
from vasctracer.support import limits
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor
from vasctracer.support.rounding import round_to_two_digits

_STEPS, _TRANSITS = 2000, 4  # by default, 2000 steps cover 4 mean transit times
# A long run takes longer steps, but resolves the transit time as long as it can.
_MANY_STEPS, _MOST_STEPS, _FEWEST_IN_A_TRANSIT = 100_000, 2_000_000, 25
_STEPS_PER_ROW = 2  # of the curves, where steps grow
_SAFETY = 0.9  # leaves room for rounding to two digits


def choose_steps(
    problem: Problem, grid: Grid, method: FiniteVolumes, monitor: Monitor
) -> tuple[Schedule, dict[str, Any]]:
    """The steps, and what the summary says of them. Announces the size of the run."""
    explicit, t_end, cells = method.stepping == "explicit", problem.t_end, len(grid.volume)
    if steps_grow(problem, method):
        schedule = growing_steps(problem, grid, problem.injection)
        steps = int(schedule.steps.sum())
        monitor.note(
            f"Finite volumes: {steps:,} steps of {schedule.dt:.2g} to {schedule.longest:.2g} s on "
            f"{cells:,} cells."
        )
        return schedule, {"cells": cells, "steps": steps, "longest_dt": schedule.longest}
    # An implicit step adds to the cells' smearing, so it must shrink with them. An explicit one
    # reduces the smearing.
    dt = method.dt or _default_dt(problem, 1 if explicit else grid.cells_per_edge)
    details: dict[str, Any] = {}
    remedy = "Raise --dt or lower --t-end."
    if explicit:
        found = explicit_limits(grid)
        details["explicit_limits"] = described = describe_limits(problem, found)
        listed = (f"{k} {v['dt']:.4e} s ({limiting_place(v)})" for k, v in described.items())
        monitor.note(f"Limits on an explicit timestep: {', '.join(listed)}.")
        if method.dt is None:
            dt = min(dt, round_to_two_digits(_SAFETY * found.positivity.dt))
        _check_explicit(problem, dt, described, method.allow_unstable, monitor)
        remedy = "Use --stepping implicit with a longer --dt, or lower --t-end."
    limits.check_size(
        f"With --dt {dt:g}, the number of steps would be", t_end / dt, limits.STEPS, remedy
    )
    if dt > t_end * 1e6:
        raise VasctracerError(f"--dt {dt:g} is far beyond --t-end {t_end:g}.", "Lower it.")
    schedule = Schedule.even(dt, t_end)
    steps = int(schedule.steps.sum())
    monitor.note(f"Finite volumes: {steps:,} steps of {dt:g} s on {cells:,} cells.")
    return schedule, {"cells": cells, "steps": steps, **details}


def steps_grow(problem: Problem, method: FiniteVolumes) -> bool:
    """A tissue changes far more slowly than blood passes, so even steps would be too many."""
    is_free = method.dt is None and method.stepping == "implicit"
    return is_free and problem.tissue is not None and problem.is_long


def growing_steps(problem: Problem, grid: Grid, injection: Injection) -> Schedule:
    """Short at first and after each sharp change of `injection`, as the rows of its curves are."""
    rows = curve_times(injection, problem.t_end, problem.vessels.turnover_time, washout=True)
    return Schedule.following(rows.times, injection, _STEPS_PER_ROW * grid.cells_per_edge)


def describe_limits(problem: Problem, found: Limits) -> dict[str, dict[str, Any]]:
    """Each limit's `dt`, and the `segment` of the file that sets it, or None in a box."""
    segment = problem.vessels.segment
    return {
        name: {"dt": limit.dt, "segment": None if limit.edge is None else int(segment[limit.edge])}
        for name, limit in vars(found).items()
    }


def _default_dt(problem: Problem, fineness: float) -> float:
    t_end, transit = problem.t_end, problem.vessels.turnover_time
    usual = min(t_end, _TRANSITS * transit) / (_STEPS * fineness)
    longer = min(t_end / _MANY_STEPS, transit / _FEWEST_IN_A_TRANSIT)
    return round_to_two_digits(max(usual, longer, t_end / _MOST_STEPS))


def _check_explicit(
    problem: Problem, dt: float, found: dict[str, dict[str, Any]], allowed: bool, monitor: Monitor
) -> None:
    def above(name: str) -> str:
        limit = found[name]
        return (
            f"--dt {dt:g} is above the {name} limit of explicit stepping, {limit['dt']:.4e} s, "
            f"which {limiting_place(limit)} of {problem.network.name} sets"
        )

    if dt > found["stability"]["dt"] and not allowed:
        raise VasctracerError(
            f"{above('stability')}, so the run would blow up.",
            "Leave out --dt, use --stepping implicit, or try it anyway with --allow-unstable.",
        )
    if dt > found["stability"]["dt"]:
        monitor.warn(f"{above('stability')}. Errors grow with each step.")
    elif dt > found["positivity"]["dt"]:
        monitor.warn(f"{above('positivity')}. Concentrations may oscillate and turn negative.")
