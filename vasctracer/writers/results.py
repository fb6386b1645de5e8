"""The folder that `simulate` writes."""

from collections.abc import Iterator
from pathlib import Path

from vasctracer.monitor import Monitor
from vasctracer.record import TABLES, Record
from vasctracer.writers import polydata
from vasctracer.writers.folder import publishing
from vasctracer.writers.paraview import write_view
from vasctracer.writers.report import REPORT, report_simulation
from vasctracer.writers.tables import write_json

FILES = (
    "concentration.pvd",
    "segments.vtp",
    "summary.json",
    "view.py",
    REPORT,
    *(f"{t}.csv" for t in TABLES),
)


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
        write_json(draft / "summary.json", record.summary)
        write_view(draft / "view.py", record)
        report_simulation(draft, record)


def _frames(record: Record, monitor: Monitor) -> Iterator[polydata.Fields]:
    for frame, values in enumerate(record.concentration):
        monitor.advance("Writing", frame / len(record.times))
        fields = {"concentration": values}
        if record.concentration_error is not None:
            fields["concentration_error"] = record.concentration_error[frame]
        yield fields
