"""The folder that `simulate` writes."""

from collections.abc import Iterator
from pathlib import Path

from vasctracer.results.data import TABLES, ResultData
from vasctracer.support.arrays import Floats
from vasctracer.support.monitor import Monitor
from vasctracer.writers import imagedata, polydata
from vasctracer.writers.folder import publishing
from vasctracer.writers.paraview import write_view
from vasctracer.writers.report import REPORT, report_simulation
from vasctracer.writers.tables import write_json
from vasctracer.writers.tissue import cells_of, corners_of, sleeves_of
from vasctracer.writers.vtk_files import Fields

FILES = (
    "concentration.pvd",
    "segments.vtp",
    "summary.json",
    "view.py",
    REPORT,
    *(f"{t}.csv" for t in TABLES),
)
TISSUE_FILES = {"sleeve": ("tissue.csv",), "grid": ("tissue.csv", "tissue.pvd")}  # by the model


def write_results(folder: Path, result: ResultData, monitor: Monitor) -> None:
    """Replace the results in `folder` as a whole."""
    network = result.network
    with publishing(folder, "simulate") as draft:
        frames = _frames(result, monitor)
        polydata.write_series(draft / "concentration.pvd", network, result.times, frames)
        if (cells := cells_of(result)) is not None:
            corners, boxes = corners_of(result.summary), _tissue_frames(cells, monitor)
            imagedata.write_series(
                draft / "tissue.pvd", corners, cells.shape[1:], result.times, boxes
            )
        if result.paths is not None:
            polydata.write_paths(draft / "particles.pvd", result.times, result.paths)
        measures = {str(name): column.to_numpy() for name, column in result.segments.items()}
        polydata.write_network(
            draft / "segments.vtp",
            network,
            by_segment=measures | {"proxy": network.proxy},
            by_point={"joint": network.joint},
        )
        for table in TABLES:
            getattr(result, table).to_csv(draft / f"{table}.csv", index=False)
        if result.tissue is not None:
            result.tissue.to_csv(draft / "tissue.csv", index=False)
        write_json(draft / "summary.json", result.summary)
        write_view(draft / "view.py", result)
        report_simulation(draft, result)


def _frames(result: ResultData, monitor: Monitor) -> Iterator[Fields]:
    names = ["concentration", "concentration_error"]
    if sleeves_of(result) is not None:
        names += ["tissue_concentration", "tissue_concentration_error"]
    fields = {name: values for name in names if (values := getattr(result, name)) is not None}
    for frame in range(len(result.times)):
        monitor.advance("Writing", frame / len(result.times))
        yield {name: values[frame] for name, values in fields.items()}


def _tissue_frames(cells: Floats, monitor: Monitor) -> Iterator[Floats]:
    for frame, values in enumerate(cells):
        monitor.advance("Writing the tissue", frame / len(cells))
        yield values
