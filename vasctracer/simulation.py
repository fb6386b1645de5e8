"""`simulate` and its result: the main job, from a network to saved files."""

import os
import time
from collections.abc import Sequence
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from vasctracer.methods import solver
from vasctracer.monitor import Monitor, Progress
from vasctracer.network import Network
from vasctracer.record import Record
from vasctracer.scenario import Scenario, command_line
from vasctracer.settings import DIFFUSIVITY, FRAMES, Hardware, Settings

# The settings that each method heeds.
_HEEDED = {
    "particles": ("dt", "scheme", "particles", "seed", "paths"),
    "fvm": ("dt", "stepping", "refine", "allow_unstable"),
    "exact": (),
}


class Result(Record):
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
    method: str = "particles",
    scheme: str = "flux",
    particles: float | None = None,
    dt: float | None = None,
    t_end: float | None = None,
    frames: int = FRAMES,
    diffusivity: float = DIFFUSIVITY,
    injection: str | os.PathLike[str] = "step",
    bolus_duration: float | None = None,
    inlets: Sequence[int] | None = None,
    permeability: ArrayLike | str = 0.0,
    stepping: str = "implicit",
    refine: int = 0,
    allow_unstable: bool = False,
    seed: int = 0,
    paths: int = 0,
    device: str = "auto",
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Follow a tracer through `network`. The keywords are the options of `vasctracer simulate`.

    `None` lets the network decide. `progress(task, share_done)` is called as the run goes.
    """
    settings = Settings(
        method=method,
        dt=dt,
        scheme=scheme,
        particles=cast(int, particles),  # Settings checks it, and makes 1e6 an int
        seed=seed,
        paths=paths,
        stepping=stepping,
        refine=refine,
        allow_unstable=allow_unstable,
        hardware=Hardware(device, threads, scheduler),
    )
    scenario = Scenario(t_end, frames, diffusivity, injection, bolus_duration, inlets, permeability)
    return run(network, scenario, settings, Monitor(progress))


def run(network: Network, scenario: Scenario, settings: Settings, monitor: Monitor) -> Result:
    """`simulate`, with its keywords already grouped."""
    heeded = _HEEDED[settings.method]
    for field in fields(settings):
        idle = field.name not in (*heeded, "method", "hardware")
        if idle and getattr(settings, field.name) != field.default:
            flag = field.name.replace("_", "-")
            monitor.note(f"--{flag} has no effect with --method {settings.method}.")

    solve = solver(settings.method)
    started = time.perf_counter()
    problem = scenario.pose(network, monitor)
    solution = solve(problem, settings, monitor)
    seconds = time.perf_counter() - started

    chosen = vars(settings) | {"dt": solution.dt, **solution.details}
    options = {
        "method": settings.method,
        **{name: chosen[name] for name in heeded},
        **scenario.options(problem),
    }
    account = {
        "vasctracer_version": version("vasctracer"),
        **options,
        "injection_curve": {
            "time": problem.injection.times,
            "concentration": problem.injection.values,
        },
        "reading": network.options,
        "command": command_line("simulate", network, options),
        "solve_seconds": seconds,
        "notes": monitor.notes,
        "warnings": monitor.warnings,
    }
    return Result.of(problem, solution, account)
