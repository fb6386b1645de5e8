"""`compare`: every method on one problem, measured against the exact solution."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from vasctracer.backends.hardware import Hardware
from vasctracer.methods import REFERENCE_METHOD, configure_methods
from vasctracer.methods.fvm import FiniteVolumes
from vasctracer.methods.particles import Particles
from vasctracer.model.options import ProblemOptions
from vasctracer.network import Network
from vasctracer.simulation import Result, gather_keywords, pose_problem, run
from vasctracer.studies.options import compared_options
from vasctracer.studies.reference import Reference, able_to_solve, find_reference, summarise
from vasctracer.support.monitor import Monitor, Progress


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
    device: str = Hardware.device,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **method_keywords: Any,
) -> Comparison:
    """Run every method on `network`. The keywords are those of `simulate`.

    `dt` serves every method that has a timestep. Without it, each chooses its own.
    """
    keywords = gather_keywords("compare", locals(), compared_options())
    methods, hardware = configure_methods(keywords), Hardware.pick(keywords)
    monitor = Monitor(progress)
    problem = pose_problem(network, keywords, monitor)

    results = {}
    used = {key: value for method in methods.values() for key, value in vars(method).items()}
    for name, method in able_to_solve(problem, methods, monitor).items():
        if name != REFERENCE_METHOD:
            results[name] = result = run(problem, method, hardware, Monitor(progress))
            monitor.notes += result.summary["notes"]
            monitor.warnings += result.summary["warnings"]
            # Each method may have chosen a timestep of its own.
            used |= {key: result.summary[key] for key in vars(method).keys() - {"dt"}}
    reference = find_reference(problem, methods, hardware, monitor)
    results[reference.name] = reference.result
    if reference.name == REFERENCE_METHOD:
        used |= {key: reference.result.summary[key] for key in vars(methods[REFERENCE_METHOD])}

    rows = [_row(name, result, reference) for name, result in results.items()]
    curves = {name: result.outlet.concentration for name, result in results.items()}
    for name, result in results.items():
        if "concentration_error" in result.outlet:
            curves[f"{name}_error"] = result.outlet.concentration_error
    options = {**{key: used[key] for key in compared_options()}, **problem.keywords}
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
