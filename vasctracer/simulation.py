"""`simulate` and its result: the main path from a network to saved files."""

import os
import time
from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from vasctracer.backends.hardware import Hardware
from vasctracer.methods import (
    DEFAULT_METHOD,
    check_tissue,
    configure_methods,
    method_choice,
    method_options,
    name_of,
)
from vasctracer.methods.fvm import FiniteVolumes
from vasctracer.methods.method import Method
from vasctracer.methods.particles import Particles
from vasctracer.model.options import ProblemOptions
from vasctracer.model.pose import pose
from vasctracer.model.problem import Problem
from vasctracer.network import Network
from vasctracer.results.data import ResultData
from vasctracer.support.monitor import Monitor, Progress
from vasctracer.support.options import command_line, declared, flag


class Result(ResultData):
    """What `simulate` found. docs/python.md lists the attributes."""

    def save(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> None:
        """Write all result files. Earlier results stay whole unless this succeeds."""
        from vasctracer.writers.results import write_results

        write_results(Path(folder), self, Monitor(progress))


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read back what `Result.save` or `vasctracer simulate` wrote."""
    from vasctracer.readers.results import read_results

    return read_results(Path(folder), Result)


def simulate(
    network: Network,
    *,
    method: str = DEFAULT_METHOD,
    scheme: str = Particles.scheme,
    particles: float | None = None,
    dt: float | None = None,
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
    stepping: str = FiniteVolumes.stepping,
    refine: int = FiniteVolumes.refine,
    allow_unstable: bool = FiniteVolumes.allow_unstable,
    tolerance: float | None = None,
    seed: int = Particles.seed,
    paths: int = Particles.paths,
    device: str = Hardware.device,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **method_keywords: Any,
) -> Result:
    """Follow a tracer through `network`. The keywords are the options of `vasctracer simulate`.

    `None` lets the network decide. `progress(task, share_done)` is called as the run goes.
    Any further keyword must be an option of a method.
    """
    keywords = gather_keywords("simulate", locals(), method_options())
    method = method_choice().check("--method", method)
    chosen, hardware = configure_methods(keywords)[method], Hardware.pick(keywords)
    check_tissue(method, ProblemOptions.pick(keywords).tissue)
    monitor = Monitor(progress)
    _note_idle_options(chosen, keywords, monitor)
    chosen.solver()  # imports do not count as solving
    started = time.perf_counter()
    return run(pose_problem(network, keywords, monitor), chosen, hardware, monitor, started)


def _note_idle_options(method: Method, keywords: Mapping[str, Any], monitor: Monitor) -> None:
    options = {**method_options(), **declared(Hardware)}
    heeded = {*vars(method), *method.hardware_options}
    idle = {name: f"--method {name_of(method)}" for name in options if name not in heeded}
    for name, reason in {**idle, **method.idle_options()}.items():
        if keywords.get(name, options[name].default) != options[name].default:
            monitor.note(f"{flag(name)} has no effect with {reason}.")


def gather_keywords(
    function: str, arguments: Mapping[str, Any], offered: Collection[str]
) -> dict[str, Any]:
    """A public function's `arguments`, with those in its `method_keywords` that are `offered`."""
    further = arguments["method_keywords"]
    for name in further.keys() - offered:
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    return {**arguments, **further}


def pose_problem(network: Network, keywords: Mapping[str, Any], monitor: Monitor) -> Problem:
    """The problem that `keywords` describe, with any file of the injection read."""
    options = ProblemOptions.pick(keywords)
    if options.injection_file is None:
        return pose(network, options, monitor)
    from vasctracer.readers.injection import read_injection

    return pose(network, options, monitor, read_injection(options.injection_file, options, monitor))


def run(
    problem: Problem,
    method: Method,
    hardware: Hardware,
    monitor: Monitor,
    started: float | None = None,
) -> Result:
    """Solve a problem. Its time counts from now, or from `started` by `time.perf_counter`."""
    solve = method.solver()
    started = started or time.perf_counter()
    output = solve(problem, method, hardware, monitor)
    seconds = time.perf_counter() - started

    used = vars(method) | {"dt": output.dt, **output.details}
    options = {
        "method": name_of(method),
        **{name: used[name] for name in declared(type(method))},
        **problem.keywords,
    }
    network = problem.network
    # No --dt repeats a run whose steps grow.
    again = {**network.options, **options} | ({"dt": None} if "longest_dt" in used else {})
    account = {
        "vasctracer_version": version("vasctracer"),
        **options,
        "injection_curve": {
            "time": problem.injection.times,
            "concentration": problem.injection.values,
        },
        "reading": network.options,
        "command": command_line("simulate", network.name, again),
        "solve_seconds": seconds,
        "notes": monitor.notes,
        "warnings": monitor.warnings,
    }
    return Result.of(problem, output, account)
