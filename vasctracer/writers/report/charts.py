"""The report's curves, as data for assets/chart.js."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vasctracer.model.times import CURVE_STEPS
from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats
from vasctracer.writers.report.thinning import extremes

Chart = dict[str, Any]

_POINTS = 800  # of a curve
_OUTLETS = 6
_GONE = 0.01  # a residue
_FAINT = 0.02  # of a curve's peak: a lower tail cannot be read on a linear axis
_MIXED = "The flow-weighted mean of the outlets."
_TISSUE = "The mean over the tissue's pore space."


def of_simulation(result: ResultData) -> Iterator[tuple[str, Chart]]:
    """Titles and charts."""
    transit, breakthrough, tissue = result.transit, result.breakthrough, result.tissue
    if tissue is None:
        transit = _while_inside(transit)
    else:
        mean = _curve(tissue, "concentration", "tissue")
        yield "Tissue curve", _chart("concentration", [mean], _TISSUE)

    chart = partial(_chart, tailed=tissue is not None and is_long(transit))
    mixed = _curve(result.outlet, "concentration", "all outlets")
    yield "Outlet curve", chart("concentration", [mixed], _MIXED)

    density = _curve(transit, "density", "density")
    caption = "The rate at which a brief pulse leaves by the outlets."
    yield "Transit-time distribution", chart("density (1/s)", [density], caption)

    residue = _curve(transit, "residue", "residue")
    place = "inside" if tissue is None else "in the vessels or the tissue"
    caption = f"The share of a brief pulse that is still {place}."
    yield "Residue function", chart("share", [residue], caption)

    # The columns run from the largest outlet down.
    names = [name for name in breakthrough.columns[1:] if not name.endswith("_error")][:_OUTLETS]
    curves = [_curve(breakthrough, name, name.replace("outlet_", "node ")) for name in names]
    outlets = result.summary["network"]["outlets"]
    caption = f"The outlets with the most flow: {len(names)} of {outlets:,}."
    yield "Breakthrough", chart("concentration", curves, caption)


def of_comparison(
    outlet: pd.DataFrame, tissue: pd.DataFrame | None, labels: Mapping[str, str], reference: str
) -> Iterator[tuple[str, Chart]]:
    """Titles and charts, of the columns of `outlet` and of `tissue` that have `labels`."""
    tailed = tissue is not None and is_long(outlet)
    yield from _compared(outlet, labels, reference, "Outlet", _MIXED, tailed)
    if tissue is not None:
        yield from _compared(tissue, labels, reference, "Tissue", _TISSUE, tailed=False)


def _compared(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    reference: str,
    place: str,
    caption: str,
    tailed: bool,
) -> Iterator[tuple[str, Chart]]:
    """The curves of all methods, and then their differences from the reference."""
    curves = [
        _curve(table, name, label) | {"dashed": name == reference} for name, label in labels.items()
    ]
    yield f"{place} curves", _chart("concentration", curves, caption, tailed)

    others = [name for name in labels if name != reference]
    differences = table.assign(**{name: table[name] - table[reference] for name in others})
    curves = [_curve(differences, name, labels[name]) for name in others]
    chart = _chart("difference", curves, f"Each method minus the {labels[reference]}.")
    yield f"{place} differences", chart | {"logarithmic": {"time": tailed}}


def is_long(table: pd.DataFrame) -> bool:
    """Whether even steps were too coarse for the first pass, so that rows were added."""
    return len(table) > CURVE_STEPS + 1


def _while_inside(transit: pd.DataFrame) -> pd.DataFrame:
    """In a long run, the rows up to where nearly all of a pulse has left."""
    if not is_long(transit):
        return transit
    return transit.iloc[: max(int((transit["residue"] > _GONE).sum()), CURVE_STEPS) + 1]


def _chart(
    quantity: str, curves: Sequence[Mapping[str, Any]], caption: str, tailed: bool = False
) -> Chart:
    """`tailed` curves have a brief first pass and a slow tail, which a logarithmic time shows."""
    if any("error" in curve for curve in curves):
        caption += " Bands span ±2 standard errors."
    if any(curve["thinned"] for curve in curves):
        caption += f" Thinned to about {_POINTS} points a curve, with peaks kept."
    # The axes that can be logarithmic, and whether they are so at first.
    logarithmic = {"time": tailed}
    times, values = (np.nan_to_num(np.array(curves[0][key], float)) for key in ("time", "value"))
    if values.max() > 0:
        tail = np.interp(times[-1] / 10, times, values)
        logarithmic["values"] = tailed and bool(tail < _FAINT * values.max())
    return {"quantity": quantity, "curves": curves, "caption": caption, "logarithmic": logarithmic}


def _curve(table: pd.DataFrame, column: str, label: str) -> dict[str, Any]:
    kept = extremes(table[column].to_numpy(), _POINTS)
    sources = {"time": "time", "value": column, "error": f"{column}_error"}
    return {"label": label, "thinned": len(kept) < len(table)} | {
        key: _rounded(np.asarray(table[name])[kept])
        for key, name in sources.items()
        if name in table
    }


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]
