"""`study`: the stability and the error of each scheme against its timestep."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from vasctracer.backends.hardware import Hardware
from vasctracer.methods import DEFAULT_METHOD, METHODS, configure_methods
from vasctracer.methods.fvm import FiniteVolumes
from vasctracer.methods.fvm.solve import grid_of
from vasctracer.methods.fvm.stability import explicit_limits
from vasctracer.methods.fvm.steppers import BlowUpError
from vasctracer.methods.fvm.timestep import describe_limits
from vasctracer.methods.method import Method
from vasctracer.methods.particles import Particles
from vasctracer.model.options import ProblemOptions
from vasctracer.model.problem import Problem
from vasctracer.model.tissue import TissueBox
from vasctracer.network import Network
from vasctracer.simulation import gather_keywords, pose_problem, run
from vasctracer.studies.options import Sweep, studied_options
from vasctracer.studies.reference import ERRORS, Reference, able_to_solve, find_reference, summarise
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor, Progress
from vasctracer.support.options import flag
from vasctracer.support.rounding import round_to_two_digits

# Of the stability limit. Rounded to two digits, each stays on its side of 1 and of 1000.
_FACTORS = (0.5, 0.9, 1.1, 3, 10, 30, 100, 300, 1050)
_MOST_STEPS = 300_000  # of a run at a default timestep
_BOX_WORK, _BOX_STEPS = 10**8, 5000  # its cells of tissue × steps, unless that leaves fewer steps
_LOOSE = 0.2  # a tolerance, over the highest concentration
_PARTICLE_STEPS = 6e9  # of all runs at the default count
_OVERHEAD = 200  # steps that cost about as much as a particle's vertices and tallies


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `study` found. docs/timestep.md lists the columns."""

    network: Network
    summary: dict[str, Any]  # as study.json
    table: pd.DataFrame  # a row for each run: the columns of study.csv, its noise and a remark
    limits: Mapping[str, float]  # s: advective, positivity and stability, of explicit stepping
    recommended: Mapping[str, float | None]  # s, by method: the largest dt within the tolerance

    def __repr__(self) -> str:
        return f"<Study of {len(self.table)} runs on {self.network.name}>"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the table and the figure."""
        from vasctracer.writers.timestep import write_study

        write_study(Path(folder), self.summary, self.table, self.limits)


def study(
    network: Network,
    *,
    dt: ArrayLike | None = None,
    tolerance: float = Sweep.tolerance,
    particles: float | None = None,
    t_end: float | None = None,
    frames: int = ProblemOptions.frames,
    diffusivity: ArrayLike | str = ProblemOptions.diffusivity,
    dispersion: str = ProblemOptions.dispersion,
    carrier: str = ProblemOptions.carrier,
    injection: str | os.PathLike[str] = ProblemOptions.injection,
    injection_column: str | None = None,
    injection_time_unit: str | None = None,
    injection_baseline: float | None = None,
    bolus_duration: float | None = None,
    inlets: Sequence[int] | None = None,
    permeability: ArrayLike | str = ProblemOptions.permeability,
    wall_thickness: float = ProblemOptions.wall_thickness,
    tissue: str = ProblemOptions.tissue,
    porosity: float = ProblemOptions.porosity,
    tortuosity: float = ProblemOptions.tortuosity,
    tissue_volume: float | None = None,
    tissue_box: ArrayLike | None = None,
    tissue_cells: ArrayLike | None = None,
    tissue_uptake: float = ProblemOptions.tissue_uptake,
    initial_tissue: float = ProblemOptions.initial_tissue,
    refine: int = FiniteVolumes.refine,
    seed: int = Particles.seed,
    device: str = Hardware.device,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **method_keywords: Any,
) -> Study:
    """Run each variant of each method that has a timestep, at each of `dt`.

    A run meets `tolerance` if its outlet error, its field error and that of any tissue do. The
    other keywords are those of `simulate`.
    """
    keywords = gather_keywords("study", locals(), studied_options())
    sweep, hardware = Sweep.pick(keywords), Hardware.pick(keywords)
    given = {key: keywords[key] for key in studied_options() if key in keywords}
    monitor = Monitor(progress)
    problem = pose_problem(network, keywords, monitor)

    if problem.peak < 1 and sweep.tolerance > _LOOSE * problem.peak:
        monitor.warn(
            f"--tolerance {sweep.tolerance:g} is a concentration, and the highest one put in is "
            f"only {problem.peak:g}. For the usual accuracy, give --tolerance "
            f"{Sweep.tolerance * problem.peak:.2g}."
        )
    grid = grid_of(problem, FiniteVolumes.pick(given).refine)
    found = describe_limits(problem, explicit_limits(grid))
    limits = {name: limit["dt"] for name, limit in found.items()}
    timesteps = sweep.dt or _default_timesteps(problem, limits["stability"], monitor)
    count = Particles.pick(given).particles or _default_count(problem, timesteps)
    methods = configure_methods(given | {"particles": count})
    studied = able_to_solve(problem, methods, monitor)
    extent = f"Timesteps from {timesteps[0]:g} to {timesteps[-1]:g} s, {len(timesteps)} in all"
    if "particles" in studied:
        # A device that cannot be used is an error and not a finding. Its start-up is no run's time.
        run(problem, Particles(particles=100), hardware, Monitor(quiet=True))
        extent += f", with {count:,} particles"
    monitor.note(f"{extent}.")
    reference = find_reference(problem, methods, hardware, monitor)

    rows = [
        _trial(
            name, problem, replace(method, **{**changes, "dt": step}), hardware, reference, monitor
        )
        for method in studied.values()
        for name, changes in method.variants.items()
        for step in timesteps
    ]
    table, tolerance = pd.DataFrame(rows), sweep.tolerance
    recommended = _recommend(table, tolerance)
    used = {key: value for method in methods.values() for key, value in vars(method).items()}
    options = {
        "dt": timesteps,
        "tolerance": tolerance,
        **{key: used[key] for key in studied_options()},
        **problem.keywords,
    }
    findings = {
        "explicit_limits": found,
        "recommended": recommended,
        "recommendation": _advice(table, recommended, tolerance),
        "runs": rows,
    }
    summary = summarise("study", network, options, reference, monitor, **findings)
    return Study(network, summary, table, limits, recommended)


def _default_timesteps(problem: Problem, limit: float, monitor: Monitor) -> list[float]:
    """From below the explicit limit to 1000 times it, and on until the steps are coarse."""
    timesteps = [limit * factor for factor in _FACTORS]
    while timesteps[-1] < problem.t_end / 100:
        timesteps.append(timesteps[-1] * math.sqrt(10))
    most = _MOST_STEPS
    if isinstance(problem.tissue, TissueBox):
        most = min(most, max(_BOX_WORK // problem.tissue.cells, _BOX_STEPS))
    shortest = problem.t_end / most
    if timesteps[0] < shortest:
        monitor.note(
            f"The stability limit is {limit:.3g} s. Left out timesteps below {shortest:.2g} s, "
            f"which take over {most:,} steps. To run them, give them with --dt."
        )
    return [round_to_two_digits(step) for step in timesteps if step >= shortest]


def _default_count(problem: Problem, timesteps: Sequence[float]) -> int:
    """As many particles as make the whole study take about a minute."""
    steps = 2 * sum(problem.vessels.turnover_time / step + _OVERHEAD for step in timesteps)
    return int(round_to_two_digits(min(max(_PARTICLE_STEPS / steps, 1e4), 1e6)))


def _trial(
    name: str,
    problem: Problem,
    method: Method,
    hardware: Hardware,
    reference: Reference,
    monitor: Monitor,
) -> dict[str, Any]:
    """One row of the table. A run that blows up or is refused has no errors to report."""
    dt = vars(method)["dt"]
    task = f"{name} at dt {dt:g} s"
    run_monitor = Monitor(lambda _, done: monitor.advance(task, done), quiet=True)
    names = (*ERRORS[: 3 if problem.tissue else 2], "outlet_noise", "field_noise")
    measures, remark = dict.fromkeys(names, math.nan), ""
    started = time.perf_counter()
    try:
        result = run(problem, method, hardware, run_monitor)
        seconds, measures = result.summary["solve_seconds"], reference.measure(result)
    except BlowUpError:
        seconds, remark = time.perf_counter() - started, "blew up"
    except VasctracerError as refusal:
        seconds, remark = time.perf_counter() - started, "refused"
        monitor.warn(f"{task} was refused: {refusal}")
    row = {"method": name, "dt": dt, "stable": not remark}
    return row | measures | {"seconds": seconds, "remark": remark}


def _recommend(table: pd.DataFrame, tolerance: float) -> dict[str, float | None]:
    met = table[(table.filter(ERRORS) <= tolerance).all(axis=1)]
    largest = met.groupby("method").dt.max()
    return {name: float(largest[name]) if name in largest else None for name in table.method}


def _flags(variant: str) -> str:
    """The options of `simulate` that choose a variant."""
    name, kind = next(item for item in METHODS.items() if variant in item[1].variants)
    chosen = {"method": name} if name != DEFAULT_METHOD else {}
    chosen |= {key: value for key, value in kind.variants[variant].items() if value is not True}
    return " ".join(f"{flag(key)} {value}" for key, value in chosen.items())


def _advice(table: pd.DataFrame, recommended: Mapping[str, float | None], tolerance: float) -> str:
    met = {name: dt for name, dt in recommended.items() if dt is not None}
    errors = "all errors" if "tissue_error" in table else "both errors"
    if met:
        best = max(met, key=met.__getitem__)
        return (
            f"Recommended: {_flags(best)} --dt {met[best]:g}, the largest timestep tried that "
            f"keeps {errors} within {tolerance:g}."
        )
    noisy = table[["outlet_noise", "field_noise"]].max(axis=1).min() > tolerance / 2
    remedy = "more --particles, as noise is the limit" if noisy else "a shorter --dt"
    return f"No run keeps {errors} within {tolerance:g}. Try {remedy}, or a higher --refine."
