"""The solution that errors are measured against, and the measures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from vasctracer.backends.hardware import Hardware
from vasctracer.methods import REFERENCE_METHOD, check_tissue
from vasctracer.methods.fvm import FiniteVolumes
from vasctracer.methods.fvm.solve import grid_of
from vasctracer.methods.fvm.stability import positivity_limit
from vasctracer.methods.method import Method
from vasctracer.model.problem import Problem
from vasctracer.model.tissue import TissueBox
from vasctracer.network import Network
from vasctracer.results.data import FORMAT_VERSION, plain
from vasctracer.simulation import Result, run
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor
from vasctracer.support.options import command_line

ERRORS = ("outlet_error", "field_error", "tissue_error")  # the last only with a tissue

_NORMAL = (2 / np.pi) ** 0.5  # the mean size of a normal error, in standard errors
_CELLS = 60_000  # of refined finite volumes, unless the network alone needs more
_MOST_REFINED = 8
_EXPLICIT_STEPS = 300_000  # up to here, explicit steps are the cheaper ones


@dataclass(frozen=True, eq=False)
class Reference:
    name: str  # "exact" or "fvm_refined"
    result: Result
    error: float  # an estimate of its own

    def measure(self, result: Result) -> dict[str, float]:
        """The errors of `result` and, if it was sampled, what noise alone would cause."""
        network, truth = result.network, self.result
        outlet, noise = result.outlet, result.concentration_error
        return {
            "outlet_error": float((outlet.concentration - truth.outlet.concentration).abs().max()),
            "field_error": _worst_frame(
                network, map(np.subtract, result.concentration, truth.concentration)
            ),
            **_tissue_error(result, truth),
            "outlet_noise": np.nan if noise is None else float(outlet.concentration_error.max()),
            "field_noise": np.nan if noise is None else _NORMAL * _worst_frame(network, noise),
        }


def find_reference(
    problem: Problem, methods: Mapping[str, Method], hardware: Hardware, monitor: Monitor
) -> Reference:
    """The exact solution or, where that is refused, finite volumes finer than in `methods`."""

    def solved(method: Method) -> Result:
        return run(problem, method, hardware, Monitor(monitor.progress, quiet=True))

    try:
        check_tissue(REFERENCE_METHOD, problem.keywords["tissue"])
        exact = solved(methods[REFERENCE_METHOD])
    except VasctracerError as refusal:
        cause = refusal.cause
    else:
        for note in exact.summary["notes"]:
            monitor.note(note)
        for warning in exact.summary["warnings"]:
            monitor.warn(warning)
        return Reference(REFERENCE_METHOD, exact, exact.summary["inversion_error"])

    refine, stepping = _finer(problem, vars(methods["fvm"])["refine"])
    monitor.warn(
        f"{cause} Errors are measured against finite volumes with --refine {refine} instead."
        + " The tissue's cells are the same, so their own error does not show."
        * isinstance(problem.tissue, TissueBox)
    )
    fine, coarse = (solved(FiniteVolumes(stepping=stepping, refine=refine - k)) for k in (0, 1))
    change = Reference("", fine, np.nan).measure(coarse)
    error = max(change[name] for name in ERRORS if name in change)
    monitor.warn(
        f"That reference differs by {error:.2g} from one with half its cells. Its own error is at "
        "least of that order, so smaller errors are not reliable."
    )
    return Reference("fvm_refined", fine, error)


def able_to_solve(
    problem: Problem, methods: Mapping[str, Method], monitor: Monitor
) -> dict[str, Method]:
    """Those of the `methods` that have the problem's model of the tissue."""
    tissue = problem.keywords["tissue"]
    able = {name: method for name, method in methods.items() if tissue in method.tissues}
    if others := [name for name in methods if name not in (*able, REFERENCE_METHOD)]:
        monitor.note(f"Left out {' and '.join(others)}, which cannot solve --tissue {tissue}.")
    return able


def _finer(problem: Problem, refine: int) -> tuple[int, str]:
    """The --refine and --stepping of a reference for finite volumes with this `refine`."""
    if isinstance(problem.tissue, TissueBox):  # each of its steps costs far more
        return refine + 2, "implicit"
    cells = len(problem.vessels.length) * (2 if problem.tissue else 1)
    refine = max(refine + 1, min((_CELLS // cells).bit_length() - 1, _MOST_REFINED))
    steps = problem.t_end / positivity_limit(grid_of(problem, refine)).dt
    return refine, "explicit" if steps <= _EXPLICIT_STEPS else "implicit"


def summarise(
    command: str,
    network: Network,
    options: Mapping[str, Any],
    reference: Reference,
    monitor: Monitor,
    **findings: Any,
) -> dict[str, Any]:
    """The account of a comparison or a study in JSON's types, with null for what is unknown."""
    summary = {
        "format_version": FORMAT_VERSION,
        "vasctracer_version": version("vasctracer"),
        **options,
        "reading": network.options,
        "command": command_line(command, network.name, {**network.options, **options}),
        "reference": reference.name,
        "reference_error": reference.error,
        "reference_seconds": reference.result.summary["solve_seconds"],
        **findings,
        "notes": monitor.notes,
        "warnings": monitor.warnings,
        "network": network.describe(),
    }
    return dict(plain(summary))


def _tissue_error(result: Result, truth: Result) -> dict[str, float]:
    """The field error of the tissue, weighted by its pores. It is empty with a sink."""
    if result.tissue_concentration is None or truth.tissue_concentration is None:
        return {}
    network, is_grid = result.network, result.summary["tissue"] == "grid"
    pores = None if is_grid else network.length * network.kept
    frames = map(np.subtract, result.tissue_concentration, truth.tissue_concentration)
    return {"tissue_error": float(np.max([np.average(np.abs(f), weights=pores) for f in frames]))}


def _worst_frame(network: Network, frames: Iterable[Floats]) -> float:
    """The largest volume-weighted mean of a frame's absolute values."""
    weights = np.where(network.kept, np.pi * network.radius**2 * network.length, 0.0)
    return float(np.max([np.average(np.abs(frame), weights=weights) for frame in frames]))
