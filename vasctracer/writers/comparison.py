"""The files that `compare` writes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from vasctracer.monitor import Monitor
from vasctracer.record import Record
from vasctracer.writers import figures, polydata
from vasctracer.writers.folder import publishing
from vasctracer.writers.report import REPORT, report_comparison
from vasctracer.writers.tables import REFERENCES, write_json

FILES = (
    "compare.csv",
    "compare.json",
    "compare.pvd",
    "compare_outlet.csv",
    REPORT,
    *figures.figure_files("compare"),
)


def write_comparison(
    folder: Path,
    summary: Mapping[str, Any],
    table: pd.DataFrame,
    outlet: pd.DataFrame,
    records: Mapping[str, Record],
    monitor: Monitor,
) -> None:
    """Replace the comparison in `folder` as a whole."""
    reference = summary["reference"]
    network, times = records[reference].network, records[reference].times
    with publishing(folder, "compare") as draft:
        frames = _frames(records, reference, monitor)
        polydata.write_series(draft / "compare.pvd", network, times, frames)
        table.to_csv(draft / "compare.csv", index=False)
        outlet.to_csv(draft / "compare_outlet.csv", index=False)
        write_json(draft / "compare.json", summary)
        _draw(draft / "compare", outlet, reference)
        report_comparison(draft, summary, outlet, records)


def _frames(
    records: Mapping[str, Record], reference: str, monitor: Monitor
) -> Iterator[polydata.Fields]:
    truth = records[reference].concentration
    for frame in range(len(truth)):
        monitor.advance("Writing", frame / len(truth))
        fields = {name: record.concentration[frame] for name, record in records.items()}
        others = (name for name in records if name != reference)
        yield fields | {f"{name}_difference": fields[name] - truth[frame] for name in others}


def _draw(path: Path, outlet: pd.DataFrame, reference: str) -> None:
    time, truth, noise = outlet.time, outlet[reference], 2 * outlet.particles_error
    with figures.panels(path, columns=2) as (figure, (curves, errors)):
        for name, label, colour in (
            ("particles", "particles", figures.BLUE),
            ("fvm", "finite volumes", figures.RED),
        ):
            curves.plot(time, outlet[name], color=colour)
            errors.plot(time, outlet[name] - truth, color=colour, label=label)
        dashed: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}
        curves.plot(time, truth, **dashed)
        errors.axhline(0, label=REFERENCES[reference], **dashed)
        errors.fill_between(
            time, -noise, noise, color=figures.BLUE, alpha=0.2, lw=0, label="±2 standard errors"
        )
        curves.set(title="(a) Outlet curve", xlabel="time (s)", ylabel="concentration")
        errors.set(title=f"(b) Difference from the {REFERENCES[reference]}", xlabel="time (s)")
        figures.legend_below(figure, [errors], columns=4)
