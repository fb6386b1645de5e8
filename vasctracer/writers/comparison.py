"""The files that `compare` writes."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats
from vasctracer.support.monitor import Monitor
from vasctracer.writers import figures, polydata
from vasctracer.writers.folder import publishing
from vasctracer.writers.report import REPORT, report_comparison
from vasctracer.writers.report.charts import is_long
from vasctracer.writers.tables import label_of, write_json
from vasctracer.writers.tissue import sleeves_of
from vasctracer.writers.vtk_files import Fields

FILES = (
    "compare.csv",
    "compare.json",
    "compare.pvd",
    "compare_outlet.csv",
    REPORT,
    *figures.figure_files("compare"),
)

TISSUE_FILES = ("compare_tissue.csv",)

_COLOURS = (figures.BLUE, figures.RED, figures.GREEN, figures.ORANGE, figures.PURPLE)


def write_comparison(
    folder: Path,
    summary: Mapping[str, Any],
    table: pd.DataFrame,
    outlet: pd.DataFrame,
    results: Mapping[str, ResultData],
    monitor: Monitor,
) -> None:
    """Replace the comparison in `folder` as a whole."""
    reference = summary["reference"]
    network, times = results[reference].network, results[reference].times
    tissue = _tissue_curves(results)
    with publishing(folder, "compare") as draft:
        frames = _frames(results, reference, monitor)
        polydata.write_series(draft / "compare.pvd", network, times, frames)
        table.to_csv(draft / "compare.csv", index=False)
        outlet.to_csv(draft / "compare_outlet.csv", index=False)
        if tissue is not None:
            tissue.to_csv(draft / "compare_tissue.csv", index=False)
        write_json(draft / "compare.json", summary)
        _draw(draft / "compare", outlet, tissue, list(results), reference)
        report_comparison(draft, summary, outlet, tissue, results)


def _tissue_curves(results: Mapping[str, ResultData]) -> pd.DataFrame | None:
    """The time, each method's mean in the tissue, and then any standard errors."""
    tables = {name: each.tissue for name, each in results.items() if each.tissue is not None}
    if not tables:
        return None
    curves = {
        name + suffix: table["concentration" + suffix]
        for suffix in ("", "_error")
        for name, table in tables.items()
        if "concentration" + suffix in table
    }
    return pd.DataFrame({"time": next(iter(tables.values()))["time"], **curves})


def _frames(
    results: Mapping[str, ResultData], reference: str, monitor: Monitor
) -> Iterator[Fields]:
    series = {"": {name: result.concentration for name, result in results.items()}}
    series["_tissue"] = {
        name: sleeves for name, each in results.items() if (sleeves := sleeves_of(each)) is not None
    }
    frames = len(results[reference].times)
    for frame in range(frames):
        monitor.advance("Writing", frame / frames)
        fields: dict[str, Floats] = {}
        for place, by_method in series.items():
            values = {name: field[frame] for name, field in by_method.items()}
            fields |= {name + place: field for name, field in values.items()}
            for name in (name for name in values if name != reference):
                fields[f"{name}{place}_difference"] = values[name] - values[reference]
        yield fields


def _draw(
    path: Path, outlet: pd.DataFrame, tissue: pd.DataFrame | None, runs: list[str], reference: str
) -> None:
    """A row of two panels for the outlet, and one for any tissue."""
    tables = {"Outlet": outlet} | ({} if tissue is None else {"Tissue": tissue})
    rows = len(tables)
    with figures.panels(path, 2, rows, height=2.8 * rows) as (figure, axes):
        for row, (place, table) in enumerate(tables.items()):
            curves, errors = axes[2 * row : 2 * row + 2]
            _plot(curves, errors, table, [name for name in runs if name != reference], reference)
            curves.set(title=f"({'ac'[row]}) {place} curve", ylabel="concentration")
            errors.set(title=f"({'bd'[row]}) Difference from the {label_of(reference)}")
        for panel in axes:
            panel.set(xlabel="time (s)")
        if tissue is not None and is_long(outlet):  # the first pass would be too narrow to see
            for panel in axes[:2]:
                panel.set(xscale="log", xlim=outlet.time.iloc[[1, -1]])
        figures.legend_below(figure, [axes[1]], columns=4)


def _plot(
    curves: Axes, errors: Axes, table: pd.DataFrame, methods: list[str], reference: str
) -> None:
    time, truth = table.time, table[reference]
    for name, colour in zip(methods, cycle(_COLOURS)):
        curves.plot(time, table[name], color=colour)
        errors.plot(time, table[name] - truth, color=colour, label=label_of(name))
    dashed: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}
    curves.plot(time, truth, **dashed)
    errors.axhline(0, label=label_of(reference), **dashed)
    if "particles_error" in table:
        noise = 2 * table.particles_error
        errors.fill_between(
            time, -noise, noise, color=figures.BLUE, alpha=0.2, lw=0, label="±2 standard errors"
        )
