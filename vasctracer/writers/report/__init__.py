"""report.html: one page of a run's pictures and numbers, which needs no other file."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from vasctracer.results.data import ResultData
from vasctracer.writers.appearance import appearance
from vasctracer.writers.numbers import key_numbers
from vasctracer.writers.report import charts, page
from vasctracer.writers.report.scene import frames_that_fit, scene
from vasctracer.writers.report.slices import slices, values_per_frame
from vasctracer.writers.tables import label_of, reference_row, run_rows, study_numbers
from vasctracer.writers.tissue import cells_of, sleeves_of

REPORT = "report.html"


def report_simulation(folder: Path, result: ResultData) -> None:
    """Write the report of `simulate`."""
    blocks = [
        page.section("Key numbers", page.facts(key_numbers(result.summary, result.tissue))),
        *_pictures({"concentration": result}, result, "tissue {}", "A slice through the tissue"),
        *(page.widget(title, "chart", chart) for title, chart in charts.of_simulation(result)),
    ]
    page.write(folder / REPORT, "Tracer transport", result.summary, blocks)


def report_comparison(
    folder: Path,
    summary: Mapping[str, Any],
    outlet: pd.DataFrame,
    tissue: pd.DataFrame | None,
    results: Mapping[str, ResultData],
) -> None:
    """Write the report of `compare`."""
    reference = summary["reference"]
    labels = {name: label_of(name) for name in results}
    curves = charts.of_comparison(outlet, tissue, labels, reference)
    fields = {label: results[name] for name, label in labels.items()}
    runs = page.table(run_rows(summary["runs"]))
    blocks = [
        page.section("Errors", runs, page.facts([reference_row(summary)])),
        *(page.widget(title, "chart", chart) for title, chart in curves),
        *_pictures(
            fields, results[reference], "tissue, {}", f"The tissue in the {labels[reference]}"
        ),
    ]
    page.write(folder / REPORT, "The methods compared", summary, blocks)


def report_study(folder: Path, summary: Mapping[str, Any], figure: Path) -> None:
    """Write the report of `study`, with its figure from a PNG file."""
    advice = page.paragraph(summary["recommendation"])
    described = "The errors of each scheme, against the timestep and the run time"
    blocks = [
        page.section("Recommendation", advice, page.facts(study_numbers(summary))),
        page.section("Errors", page.picture(figure, described)),
        page.section("Runs", page.table(run_rows(summary["runs"]))),
    ]
    page.write(folder / REPORT, "Timestep study", summary, blocks)


def _pictures(
    runs: Mapping[str, ResultData], main: ResultData, sleeve_label: str, slice_title: str
) -> Iterator[page.Html]:
    """The network in each of `runs`, by label, and slices through any grid of the `main` one."""
    style, cells = appearance(main), cells_of(main)
    fields = {label: run.concentration for label, run in runs.items()}
    sleeves = {
        sleeve_label.format(label): values
        for label, run in runs.items()
        if (values := sleeves_of(run)) is not None
    }
    sliced = 0 if cells is None else values_per_frame(cells)
    frames = frames_that_fit(main, len(fields) + len(sleeves), sliced)
    yield page.widget("The network", "network", scene(main, style, frames, fields, sleeves))
    if cells is not None:
        yield page.widget(slice_title, "slice", slices(main, cells, frames, style["tissue"]))
