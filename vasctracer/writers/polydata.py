"""VTK files for ParaView: a network with values on its segments, and series of them."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from vasctracer.network import Network, topology
from vasctracer.results import stored_flow
from vasctracer.support.arrays import Floats, Ints, sum_by
from vasctracer.support.errors import VasctracerError
from vasctracer.writers.folder import replacing
from vasctracer.writers.vtk_files import (
    Fields,
    attach,
    vtk_array,
    with_cell_fields,
    write,
    write_collection,
)


def check_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name that `write_network` would refuse. Call it before long work."""
    if Path(path).suffix.lower() != ".vtp":
        raise VasctracerError(
            f"{path}: the network is written as VTK PolyData.", "Give a name that ends in .vtp."
        )


def write_network(
    path: str | os.PathLike[str],
    network: Network,
    by_segment: Fields | None = None,
    by_point: Fields | None = None,
) -> None:
    """Write a network as one .vtp in SI units, with its own arrays and any further ones."""
    check_name(path)
    mesh = _lines(network)
    cells = mesh.GetCellData()
    others = stored_flow.segment_arrays(network)
    attach(cells, {k: v for k, v in others.items() if k and not cells.HasArray(k)})
    attach(cells, by_segment or {})
    attach(mesh.GetPointData(), {**stored_flow.point_arrays(network), **(by_point or {})})
    with replacing(Path(path)) as draft:
        write(draft, mesh)


def write_series(path: Path, network: Network, times: Floats, frames: Iterable[Fields]) -> None:
    """Write a .pvd, and for each time a .vtp with the segment values of that frame."""
    mesh = _lines(network)
    if network.haematocrit is not None:
        attach(mesh.GetCellData(), {"haematocrit": network.haematocrit})
    if network.pressure is not None:
        attach(mesh.GetPointData(), {"pressure": network.pressure})
    write_collection(path, times, (with_cell_fields(mesh, fields) for fields in frames), ".vtp")


def write_paths(path: Path, times: Floats, positions: Floats) -> None:
    """Write a .pvd of moving points from (times, particles, 3), leaving out those at NaN."""

    def cloud(frame: Floats) -> vtkPolyData:
        present = np.flatnonzero(~np.isnan(frame[:, 0]))
        mesh = _points(frame[present])
        mesh.SetVerts(_cells(np.arange(len(present))[:, None]))
        attach(mesh.GetPointData(), {"particle": present})
        return mesh

    write_collection(path, times, map(cloud, positions), ".vtp")


def _lines(network: Network) -> vtkPolyData:
    mesh = _points(network.points)
    mesh.SetLines(_cells(network.segments))
    by_segment = ("radius", "flow", "velocity", "length")
    attach(mesh.GetCellData(), {name: getattr(network, name) for name in by_segment})
    if network.occluded is not None:
        attach(mesh.GetCellData(), {"occluded": network.occluded.astype(np.uint8)})
    by_point: Fields = {
        "tube_radius": _radius_at_points(network),
        "supply": network.supply,
        "node_id": network.point_ids,
    }
    attach(mesh.GetPointData(), by_point)
    mesh.GetPointData().SetActiveScalars("tube_radius")
    unit = vtkStringArray()
    unit.SetName("length_unit")
    unit.InsertNextValue("m")
    mesh.GetFieldData().AddArray(unit)
    attach(mesh.GetFieldData(), stored_flow.numbers(network))
    return mesh


def _radius_at_points(network: Network) -> NDArray[np.float32]:
    """The Tube filter takes its radius from points: give each the mean of its segments."""
    points = len(network.points)
    total = sum_by(network.segments.ravel(), np.repeat(network.radius, 2), points)
    return (total / np.maximum(topology.degree(network.segments, points), 1)).astype(np.float32)


def _points(positions: Floats) -> vtkPolyData:
    points, mesh = vtkPoints(), vtkPolyData()
    points.SetData(vtk_array(positions))
    mesh.SetPoints(points)
    return mesh


def _cells(indices: Ints) -> vtkCellArray:
    offsets = np.arange(0, indices.size + 1, indices.shape[1], dtype=np.int32)
    cells = vtkCellArray()
    cells.SetData(vtk_array(offsets), vtk_array(indices.ravel().astype(np.int32)))
    return cells
