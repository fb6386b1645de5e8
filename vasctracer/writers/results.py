"""The folder that `simulate` writes."""

import json
from collections.abc import Iterator
from pathlib import Path

from vasctracer.monitor import Monitor
from vasctracer.record import TABLES, Record
from vasctracer.writers import polydata
from vasctracer.writers.folder import publishing

FILES = ("concentration.pvd", "segments.vtp", "summary.json", *(f"{t}.csv" for t in TABLES))


def write_results(folder: Path, record: Record, monitor: Monitor) -> None:
    """Replace the results in `folder` as a whole."""
    network = record.network
    with publishing(folder, "simulate") as draft:
        frames = _frames(record, monitor)
        polydata.write_series(draft / "concentration.pvd", network, record.times, frames)
        if record.paths is not None:
            polydata.write_paths(draft / "particles.pvd", record.times, record.paths)
        measures = {str(name): column.to_numpy() for name, column in record.segments.items()}
        polydata.write_network(
            draft / "segments.vtp",
            network,
            by_segment=measures | {"proxy": network.proxy},
            by_point={"joint": network.joint},
        )
        for table in TABLES:
            getattr(record, table).to_csv(draft / f"{table}.csv", index=False)
        summary = json.dumps(record.summary, indent=2, allow_nan=False)
        (draft / "summary.json").write_text(summary + "\n", encoding="utf-8")


def _frames(record: Record, monitor: Monitor) -> Iterator[polydata.Fields]:
    for frame, values in enumerate(record.concentration):
        monitor.advance("Writing", frame / len(record.times))
        fields = {"concentration": values}
        if record.concentration_error is not None:
            fields["concentration_error"] = record.concentration_error[frame]
        yield fields
