"""Reads back the folder that `simulate` wrote."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from vasctracer.network import Network
from vasctracer.readers.folder import Finder, reading
from vasctracer.readers.formats import vtk
from vasctracer.readers.raw import RawNetwork
from vasctracer.results.data import FORMAT_VERSION, TABLES, ResultData
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

R = TypeVar("R", bound=ResultData)

_NODES = ("inlet", "outlet")


def read_results(folder: Path, kind: type[R]) -> R:
    """All that was saved, with every number as it was."""
    with reading(folder) as find:
        return _read(folder, find, kind)


def _read(folder: Path, find: Finder, kind: type[R]) -> R:
    if not find("summary.json").is_file():
        raise VasctracerError(
            f"{folder} holds no summary.json.", "Give the folder that `simulate` wrote."
        )
    try:
        saved = find("summary.json").read_bytes()
        summary = json.loads(saved)
        if summary["format_version"] > FORMAT_VERSION:
            raise VasctracerError(
                f"{folder} has result format {summary['format_version']}, and this vasctracer "
                f"reads up to {FORMAT_VERSION}.",
                "Upgrade vasctracer.",
            )
        parts = _read_parts(find, summary)
        if find("summary.json").read_bytes() != saved:  # our lock does not reach other machines
            raise VasctracerError(f"{folder} was replaced while it was read.", "Load it again.")
        return kind(summary=summary, **parts)
    except VasctracerError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as failure:
        raise VasctracerError(
            f"{folder}: the results are damaged or incomplete ({failure}).", "Run `simulate` again."
        ) from None


def _read_parts(find: Finder, summary: dict[str, Any]) -> dict[str, Any]:
    suffixes = ("", "_error") if "mean_transit_time_error" in summary else ("",)
    measures = ("arrival_time", "leaked") if "extraction_fraction" in summary else ("arrival_time",)
    raw = vtk.parse(find("segments.vtp"), Monitor())
    segments = {m + s: raw.segment_arrays.pop(m + s) for m in measures for s in suffixes}

    model = summary.get("tissue", "sink")
    tables = {name: _table(find(f"{name}.csv"), summary["t_end"]) for name in TABLES}
    names = ["concentration" + s for s in suffixes]
    if model != "sink":
        tables["tissue"] = _table(find("tissue.csv"), summary["t_end"])
        _check_tissue(tables["tissue"], tables["outlet"])
    if model == "sleeve":
        sampled = "concentration_error" in tables["tissue"]
        names += ["tissue_concentration", *(["tissue_concentration_error"] if sampled else [])]

    times, files = zip(*_series(find, "concentration.pvd", summary["frames"]), strict=True)
    fields = {name: np.empty((len(times), len(raw.segments))) for name in names}
    for frame, file in enumerate(files):
        arrays = vtk.read_own(file).segment_arrays
        for name, values in fields.items():
            values[frame] = _array(file, arrays, name)
    if model == "grid":
        fields["tissue_concentration"] = _cells(find, summary["frames"], summary["tissue_cells"])
    return {
        "network": _network(raw, summary),
        "times": np.array(times),
        "concentration_error": None,
        **fields,
        **tables,
        "segments": pd.DataFrame(segments),
        "paths": _paths(find, summary) if summary.get("paths") else None,
    }


def _table(path: Path, t_end: float) -> pd.DataFrame:
    if not path.read_bytes().endswith(b"\n"):
        raise ValueError(f"{path.name} ends early")
    table = pd.read_csv(path, dtype=object)  # the parser of older pandas can lose the last bit
    table = table.astype({name: np.int64 if name in _NODES else np.float64 for name in table})
    if "time" in table and not np.isclose(table["time"].iloc[-1:], t_end, atol=0).any():
        raise ValueError(f"{path.name} ends early")
    return table


def _check_tissue(tissue: pd.DataFrame, outlet: pd.DataFrame) -> None:
    for name in ("time", "concentration", "amount"):
        if name not in tissue:
            raise ValueError(f"tissue.csv has no column {name!r}")
    if not tissue["time"].equals(outlet["time"]):
        raise ValueError("tissue.csv and outlet.csv differ in their times")


def _cells(find: Finder, frames: int, shape: Sequence[int]) -> Floats:
    """(frames + 1, nx, ny, nz): the concentrations in a grid of tissue."""
    files = [file for _, file in _series(find, "tissue.pvd", frames)]
    cells = np.empty((len(files), *shape))
    for frame, file in enumerate(files):
        cells[frame] = _array(file, vtk.read_own_image(file, shape), "concentration")
    return cells


def _array(file: Path, arrays: Mapping[str, Floats], name: str) -> Floats:
    if name not in arrays:
        raise ValueError(f"{file.name} has no array {name!r}")
    return arrays[name]


def _series(find: Finder, name: str, frames: int) -> Iterator[tuple[float, Path]]:
    try:
        steps = list(ElementTree.parse(find(name)).iter("DataSet"))
    except ElementTree.ParseError as failure:
        raise ValueError(f"{name}: {failure}") from None
    if len(steps) != frames + 1:
        raise ValueError(f"{name} lists {len(steps)} frames of {frames + 1}")
    for step in steps:
        yield float(step.attrib["timestep"]), find(step.attrib["file"])


def _network(raw: RawNetwork, summary: dict[str, Any]) -> Network:
    arrays, described = raw.segment_arrays, summary["network"]
    del arrays["velocity"]
    return Network(
        points=raw.points,
        segments=raw.segments,
        radius=arrays.pop("radius"),
        length=arrays.pop("length"),
        flow=arrays.pop("flow"),
        proxy=arrays.pop("proxy").astype(np.int64),
        supply=raw.point_arrays["supply"],
        joint=raw.point_arrays["joint"].astype(np.int64),
        point_ids=raw.point_ids,
        name=described["file"],
        arrays=arrays,
        options=summary["reading"],
        notes=tuple(described["notes"]),
        warnings=tuple(described["warnings"]),
        **raw.stored_flow,
    )


def _paths(find: Finder, summary: dict[str, Any]) -> Floats:
    paths = np.full((summary["frames"] + 1, summary["paths"], 3), np.nan)
    for frame, (_, file) in enumerate(_series(find, "particles.pvd", summary["frames"])):
        cloud = vtk.read_own(file)
        if len(cloud.points):
            paths[frame, cloud.point_arrays["particle"].astype(np.int64)] = cloud.points
    return paths
