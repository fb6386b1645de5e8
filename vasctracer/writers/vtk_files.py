"""Writes VTK's data sets as XML files, alone or as a series in time."""

import html
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkCommand
from vtkmodules.vtkCommonDataModel import vtkDataSet, vtkFieldData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter, vtkXMLPolyDataWriter

from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError

Fields = Mapping[str, NDArray[Any]]

_WRITERS = {".vtp": vtkXMLPolyDataWriter, ".vti": vtkXMLImageDataWriter}


def write_collection(path: Path, times: Floats, meshes: Iterable[vtkDataSet], suffix: str) -> None:
    """Write a .pvd, and in `frames` beside it a file for each time."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    (path.parent / "frames").mkdir(exist_ok=True)
    for number, (time, mesh) in enumerate(zip(times, meshes, strict=True)):
        name = f"frames/{path.stem}_{number:04d}{suffix}"
        write(path.parent / name, mesh)
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def write(path: Path, mesh: vtkDataSet) -> None:
    """Write the kind of file that the name's ending says."""
    writer = _WRITERS[path.suffix.lower()]()
    writer.SetFileName(str(path))
    writer.SetInputData(mesh)
    writer.SetCompressorTypeToLZ4()  # zlib would take longer than the run on a large network
    writer.EncodeAppendedDataOff()
    writer.SetHeaderTypeToUInt64()
    failures: list[str] = []
    for source in (writer, writer.GetExecutive()):
        source.AddObserver(vtkCommand.ErrorEvent, lambda _, event: failures.append(event))
    if not writer.Write() or writer.GetErrorCode() or failures:
        raise VasctracerError(f"Cannot write {path.name}.", "Check the folder and its free space.")


def with_cell_fields(mesh: vtkDataSet, fields: Fields) -> vtkDataSet:
    """The same mesh, holding the values of one frame. The first field colours it."""
    attach(mesh.GetCellData(), fields)
    mesh.GetCellData().SetActiveScalars(next(iter(fields)))
    return mesh


def attach(data: vtkFieldData, fields: Fields) -> None:
    """Add arrays, in place of any of the same names."""
    for name, values in fields.items():
        array = vtk_array(values)
        # VTK copies a name into the XML as it is.
        array.SetName(html.escape("".join(c if c.isprintable() else " " for c in name)))
        data.AddArray(array)


def vtk_array(values: NDArray[Any]) -> Any:
    return numpy_to_vtk(values, deep=True)  # type: ignore[no-untyped-call]
