"""The files that `study` writes."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vasctracer.methods import METHODS
from vasctracer.writers import figures
from vasctracer.writers.folder import publishing
from vasctracer.writers.report import REPORT, report_study
from vasctracer.writers.tables import label_of, write_json

FILES = ("study.csv", "study.json", REPORT, *figures.figure_files("study"))

_COLUMNS = ["method", "dt", "stable", "outlet_error", "field_error", "tissue_error", "seconds"]
_MEASURES = ("outlet", "field", "tissue")  # each is a row of the figure, if it was measured
_COLOURS = (figures.BLUE, figures.ORANGE, figures.RED, figures.GREEN, figures.GREY)
_MARKERS = "os^Dv"
_LIMIT_LINES = {"positivity": ":", "stability": "-", "advective": "-."}
_SMALLEST = 1e-12  # a logarithmic axis cannot show an error of 0


def write_study(
    folder: Path, summary: Mapping[str, Any], table: pd.DataFrame, limits: Mapping[str, float]
) -> None:
    """Replace the study in `folder` as a whole."""
    with publishing(folder, "study") as draft:
        stable = table.stable.map({True: "true", False: "false"})
        table.assign(stable=stable).filter(_COLUMNS).to_csv(draft / "study.csv", index=False)
        write_json(draft / "study.json", summary)
        measures = [name for name in _MEASURES if f"{name}_error" in table]
        rows = len(measures)
        with figures.panels(draft / "study", 2, rows, height=2.8 * rows) as (figure, axes):
            for panel in axes[1:]:
                panel.sharey(axes[0])
            for row, measure in enumerate(measures):
                against_dt, against_time = axes[2 * row : 2 * row + 2]
                _errors(against_dt, table, "dt", measure, summary["tolerance"])
                _errors(against_time, table, "seconds", measure, summary["tolerance"])
                _instability(against_dt, table, limits)
                against_dt.set(xlabel="timestep (s)", ylabel=f"{measure} error")
                against_time.set(xlabel="run time (s)")
                _reference_time(against_time, summary)
            for letter, panel in zip("abcdef", axes, strict=False):
                panel.set_title(f"({letter})")
            figures.legend_below(figure, axes[:2], columns=4)
        report_study(draft, summary, draft / "study.png")


def _variants() -> Iterator[tuple[str, str]]:
    """The name and the label of each variant of each method."""
    for kind in METHODS.values():
        for name, options in kind.variants.items():
            words = (value for value in options.values() if isinstance(value, str))
            yield name, ", ".join([kind.label, *words])


def _errors(axes: Axes, table: pd.DataFrame, x: str, measure: str, tolerance: float) -> None:
    """A curve for each method, the tolerance, and the particles' noise."""
    for (method, label), colour, marker in zip(_variants(), cycle(_COLOURS), cycle(_MARKERS)):
        if not (tried := table.method == method).any():
            continue
        runs = table[tried & table.stable]
        errors = runs[f"{measure}_error"].clip(lower=_SMALLEST)
        axes.plot(runs[x], errors, color=colour, marker=marker, label=label)
    axes.axhline(tolerance, color="black", linestyle="--", linewidth=0.8, label="tolerance")
    sampled = table[table.method == "flux"].get(f"{measure}_noise")
    if sampled is not None and sampled.notna().any() and (noise := sampled.median()) > 0:
        axes.axhline(
            noise, color=figures.BLUE, alpha=0.25, linewidth=4, zorder=0, label="sampling noise"
        )
    axes.set(xscale="log", yscale="log")


def _reference_time(axes: Axes, summary: Mapping[str, Any]) -> None:
    label = label_of(summary["reference"])
    axes.axvline(summary["reference_seconds"], color=figures.PURPLE, lw=1, zorder=0, label=label)


def _instability(axes: Axes, table: pd.DataFrame, limits: Mapping[str, float]) -> None:
    """The limits of explicit stepping, and along the top the runs that blew up."""
    blown = table.dt[table.remark == "blew up"]
    axes.plot(
        blown,
        [1.0] * len(blown),
        "x",
        color=figures.RED,
        markersize=5,
        transform=axes.get_xaxis_transform(),
        clip_on=False,
        in_layout=False,
        label="blew up",
    )
    for name, line in _LIMIT_LINES.items():
        axes.axvline(
            limits[name], color=figures.GREY, ls=line, lw=0.7, zorder=0, label=f"{name} limit"
        )
