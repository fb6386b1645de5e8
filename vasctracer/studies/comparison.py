"""`compare`: particles, finite volumes and the exact solution on one problem."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import pandas as pd
from numpy.typing import ArrayLike

from vasctracer.monitor import Monitor, Progress
from vasctracer.network import Network
from vasctracer.scenario import Scenario
from vasctracer.settings import DIFFUSIVITY, FRAMES, Hardware, Settings
from vasctracer.simulation import Result, run
from vasctracer.studies.reference import Reference, find_reference, settle, summarise


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. docs/timestep.md lists the columns."""

    network: Network
    summary: dict[str, Any]  # as compare.json
    table: pd.DataFrame  # as compare.csv: a row for each method
    outlet: pd.DataFrame  # as compare_outlet.csv: time, and a curve for each method
    results: Mapping[str, Result]  # by method, with the reference last
    reference: str  # "exact" or "fvm_refined"

    def __repr__(self) -> str:
        return f"<Comparison with {self.reference} on {self.network.name}>"

    def save(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> None:
        """Write the table, the figure and the series for ParaView."""
        from vasctracer.writers.comparison import write_comparison

        write_comparison(
            Path(folder), self.summary, self.table, self.outlet, self.results, Monitor(progress)
        )


def compare(
    network: Network,
    *,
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
    device: str = "auto",
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the three methods on `network`. The keywords are those of `simulate`.

    `dt` serves particles and finite volumes alike. Without it, each chooses its own.
    """
    hardware = Hardware(device, threads, scheduler)
    sampled = Settings("particles", dt, scheme, cast(int, particles), seed, hardware=hardware)
    meshed = Settings("fvm", dt, stepping=stepping, refine=refine, allow_unstable=allow_unstable)
    scenario = Scenario(t_end, frames, diffusivity, injection, bolus_duration, inlets, permeability)
    monitor = Monitor(progress)
    problem, scenario = settle(network, scenario, monitor)

    results = {}
    for settings in (sampled, meshed):
        results[settings.method] = result = run(network, scenario, settings, Monitor(progress))
        monitor.notes += result.summary["notes"]
        monitor.warnings += result.summary["warnings"]
    reference = find_reference(problem, scenario, meshed.refine, monitor)
    results[reference.name] = reference.result

    rows = [_row(name, result, reference) for name, result in results.items()]
    curves = {name: result.outlet.concentration for name, result in results.items()}
    curves["particles_error"] = results["particles"].outlet.concentration_error
    options = {
        "scheme": scheme,
        "particles": results["particles"].summary["particles"],
        "dt": sampled.dt,
        "seed": sampled.seed,
        "stepping": stepping,
        "refine": meshed.refine,
        "allow_unstable": allow_unstable,
        **scenario.options(problem),
    }
    return Comparison(
        network=network,
        summary=summarise("compare", network, options, reference, monitor, runs=rows),
        table=pd.DataFrame(rows),
        outlet=pd.DataFrame({"time": problem.curve_times, **curves}),
        results=results,
        reference=reference.name,
    )


def _row(name: str, result: Result, reference: Reference) -> dict[str, Any]:
    summary = result.summary
    return {
        "method": name,
        "dt": summary["dt"],
        **reference.measure(result),
        "mean_transit_time": summary["mean_transit_time"],
        "mass_balance": summary["mass_balance"]["error"],
        "seconds": summary["solve_seconds"],
    }
