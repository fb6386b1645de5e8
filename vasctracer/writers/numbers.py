"""The key numbers of a run in words, for the terminal and the report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from vasctracer.methods import METHODS
from vasctracer.support.monitor import counted
from vasctracer.writers.tissue import corners_of


def key_numbers(
    summary: Mapping[str, Any], tissue: pd.DataFrame | None = None
) -> Iterator[tuple[str, str]]:
    """Rows of a label and a value. `tissue` is the result's curve of that name."""
    network = summary["network"]
    counts = (counted(network[noun + "s"], noun) for noun in ("segment", "inlet", "outlet"))
    yield "Network", ", ".join(counts)
    if "pressure_range" in summary:
        yield "Pressure", f"{_span(summary['pressure_range'], 5)} Pa"
    if "haematocrit_range" in summary:
        yield "Haematocrit", _span(summary["haematocrit_range"], 3)
    if summary.get("carrier", "blood") != "blood":
        yield "Carrier", summary["carrier"]
    if "dispersion_rough_share" in summary:
        yield "Taylor dispersion", f"rough in {summary['dispersion_rough_share']:.0%} of the volume"
    if tissue is not None:
        yield "Tissue", _tissue(summary)
    yield "Method", METHODS[summary["method"]].describe(summary)
    yield "Output", f"{counted(summary['frames'] + 1, 'frame')} from 0 to {summary['t_end']:g} s"
    yield "Mean transit time", _measured(summary, "mean_transit_time", " s")
    yield "Heterogeneity (SD)", _measured(summary, "transit_time_deviation", " s")
    quantiles = summary["transit_time_quantiles"]
    times = (
        "?" if quantiles[q] is None else f"{quantiles[q]:.3g}" for q in ("0.05", "0.5", "0.95")
    )
    yield "5%, 50%, 95% passed", ", ".join(times) + " s"
    if "extraction_fraction" in summary:
        meaning = "" if tissue is None else " (the share that never comes back)"
        yield "Extraction fraction", _measured(summary, "extraction_fraction", "") + meaning
    if tissue is not None:
        last = {str(name): column.iloc[-1] for name, column in tissue.items()}
        mean, initial = _measured(last, "concentration", ""), summary["initial_tissue"]
        share = (
            f", or {100 * last['concentration'] / initial:.3g}% of the initial" if initial else ""
        )
        yield "Tissue's mean at the end", mean + share
    if summary.get("field_noise") is not None:
        yield "Noise in the fields", f"{summary['field_noise']:.2g}"
    if errors := summary.get("estimated_errors"):
        parts = {"outlet": "outlet", "field": "field", "worst_segment": "worst segment"}
        yield "Errors, at most about", ", ".join(f"{v} {errors[k]:.1g}" for k, v in parts.items())
    yield "Mass balance", _balance(summary["mass_balance"])
    yield "Solved in", f"{summary['solve_seconds']:.3g} s"


def _tissue(summary: Mapping[str, Any]) -> str:
    if summary["tissue"] == "grid":
        low, high = 1e6 * corners_of(summary)
        cells = " × ".join(map(str, summary["tissue_cells"]))
        model = f"{cells} cells in {' × '.join(f'{side:.4g}' for side in high - low)} µm"
    else:
        model = f"sleeves of {summary['tissue_volume']:.3g} m³ in all"
    uptake = f", uptake {summary['tissue_uptake']:g} 1/s" if summary["tissue_uptake"] else ""
    return f"{model}, porosity {summary['porosity']:g}{uptake}"


def _balance(balance: Mapping[str, float]) -> str:
    sources = [name for name in ("injected", "initial") if balance.get(name)] or ["injected"]
    return f"{balance['error']:+.1e} of the {' and '.join(sources)} amount"


def _span(ends: Sequence[float], digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in ends))


def _measured(summary: Mapping[str, Any], key: str, unit: str) -> str:
    """A value to the second digit of its standard error, or to six digits without one."""
    value, error = summary[key], summary.get(f"{key}_error")
    if value is None:
        return "unknown"
    if not error:
        return f"{value:.6g}{unit}"
    if 0 < abs(value) < 1e-6:
        return f"{value:.3g} ± {error:.2g}{unit}"
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 9)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}{unit}"
