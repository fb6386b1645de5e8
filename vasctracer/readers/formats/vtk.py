"""VTK line data: XML, legacy and parallel files, and the last step of a series."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkUnstructuredGridReader
from vtkmodules.vtkIOXML import (
    vtkXMLImageDataReader,
    vtkXMLPolyDataReader,
    vtkXMLUnstructuredGridReader,
)

from vasctracer.flow.boundary import Conditions
from vasctracer.network.geometry import straight_length, touching_distance
from vasctracer.readers.formats import microbloom
from vasctracer.readers.formats.isolation import isolated
from vasctracer.readers.raw import RawNetwork, check_declared, split_polylines
from vasctracer.readers.text.entities import check_file
from vasctracer.readers.text.lines import CUT_SHORT, Text, as_utf8, is_whole, read_bytes
from vasctracer.readers.text.packing import plain_file, plain_name
from vasctracer.results import stored_flow
from vasctracer.support.arrays import Floats, Ints, starts
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

_READERS: dict[bytes, Any] = {
    b"PolyData": vtkXMLPolyDataReader,
    b"UnstructuredGrid": vtkXMLUnstructuredGridReader,
    b"POLYDATA": vtkPolyDataReader,
    b"UNSTRUCTURED_GRID": vtkUnstructuredGridReader,
}
_LINE, _POLYLINE, _QUADRATIC_EDGE = 3, 4, 21  # VTK's cell types
_LEGACY_COUNT = re.compile(
    rb"(?i)\n[ \t]*(POINTS|LINES|CELLS|VERTICES|POLYGONS|CELL_TYPES|POINT_DATA|CELL_DATA)"
    rb"[ \t]+(-?\d+)(?:[ \t]+(-?\d+))?"
)


def parse(path: Path, monitor: Monitor) -> RawNetwork:
    files = _piece_files(path, monitor, depth=0)
    raw = _join(str(path), [isolated(_read_piece, file, monitor) for file in files])
    arrays = raw.point_arrays | raw.segment_arrays
    if "process rank" in arrays:  # DuMuX
        raw.roles["viscosity"] = "vessel tortuosity factor"
        phases = [name for name in raw.segment_arrays if name.startswith("velocity_")]
        if len(phases) == 1:
            raw.roles["velocity"] = phases[0]
        pressure = arrays.get("p", np.array([np.nan]))
        level = 0 if not plain_name(files[0]).stem.endswith("-00000") else pressure.flat[0]
        raw.unsolved = bool(np.all(pressure == level))
    ids = raw.point_arrays.get("node_id", np.array([np.nan]))
    if ids.ndim == 1 and is_whole(ids).all() and len(np.unique(ids)) == len(ids):
        raw.point_labels = ids.astype(np.int64)
    if raw.stated_unit and raw.point_arrays.get("supply", np.empty((0, 0))).ndim == 1:
        _mark_as_our_own(raw)
    return raw


def _mark_as_our_own(raw: RawNetwork) -> None:
    """In the files that vasctracer writes, a segment that was set aside has the length 0."""
    raw.open_points = raw.point_arrays["supply"] != 0
    held, inflow = (raw.stored_flow.get(f"boundary_{name}") for name in ("pressure", "inflow"))
    if held is not None and inflow is not None:
        raw.conditions = Conditions.at_points(raw.name, held, inflow)
    length, straight = raw.segment_arrays.get("length"), straight_length(raw.points, raw.segments)
    if length is not None and length.ndim == 1 and length.any():
        raw.is_vessel = (length != 0) | (straight <= touching_distance(raw.points, length))


def _piece_files(path: Path, monitor: Monitor, depth: int) -> list[Path]:
    """The file itself, or the files that a series or a parallel file lists."""
    check_file(path)
    listing = rb"<VTKFile[^>]*\stype\s*=\s*.(Collection|PPolyData|PUnstructuredGrid)"
    if not re.search(listing, as_utf8(read_bytes(path, 4096))):
        return [path]
    try:
        root = ElementTree.fromstring(Text.read(path).data.decode().strip())
        steps = [(float(each.get("timestep") or 0), each) for each in root.iter("DataSet")]
    except (ElementTree.ParseError, ValueError) as failure:
        raise VasctracerError(f"{path} is not valid XML ({failure}).", CUT_SHORT) from None
    last = max((time for time, _ in steps), default=0)
    names = [each.get("file", "") for time, each in steps if time == last]
    names += [each.get("Source", "") for each in root.iter("Piece")]
    if not names or depth > 1:
        raise VasctracerError(f"{path} lists no data files.", "Give one of them directly.")
    if steps:
        monitor.note(f"Read the last step of the series, {', '.join(names)}.")
    files = [path.parent / name.replace("\\", "/") for name in names]
    return [piece for file in files for piece in _piece_files(file, monitor, depth + 1)]


def _read_piece(path: Path, monitor: Monitor) -> RawNetwork:
    data = _load(path, monitor)
    line, segments = _segments(path, data, monitor)
    cell_arrays = _arrays(path, data.GetCellData(), data.GetNumberOfCells())
    if (ghost := cell_arrays.pop("vtkGhostType", None)) is not None:
        own = ghost[line] % 2 == 0  # the first bit marks a copy of another piece's cell
        line, segments = line[own], segments[own]
    points = _floats(data.GetPoints().GetData()) if data.GetPoints() else np.empty((0, 3))
    unit = data.GetFieldData().GetAbstractArray("length_unit")
    has_unit = unit and unit.IsA("vtkStringArray") and unit.GetNumberOfValues()
    piece = _Piece(
        str(path),
        points,
        segments,
        _arrays(path, data.GetPointData(), len(points)),
        {name: values[line] for name, values in cell_arrays.items()},
        stated_unit=str(unit.GetValue(0)) if has_unit else None,
        line=line,
    )
    found = {name: data.GetFieldData().GetArray(name) for name in stored_flow.NUMBERS}
    numbers = {k: v.GetTuple1(0) for k, v in found.items() if v and v.GetNumberOfValues()}
    if has_unit and stored_flow.MARK in numbers:
        piece.stored_flow = stored_flow.restore(numbers, piece.point_arrays, piece.segment_arrays)
    return piece


class _Piece(RawNetwork):
    """One file of several, which may hold no lines at all."""

    def __post_init__(self) -> None:
        if len(self.segments):
            super().__post_init__()


def _join(name: str, pieces: list[RawNetwork]) -> RawNetwork:
    pieces = [piece for piece in pieces if len(piece.segments)] or pieces[:1]

    def shared(arrays: list[dict[str, Floats]]) -> dict[str, Floats]:
        return {
            key: np.concatenate([each[key] for each in arrays])
            for key, first in arrays[0].items()
            if all(key in each and each[key].shape[1:] == first.shape[1:] for each in arrays)
        }

    def shifted(indices: list[Any], sizes: list[int]) -> Ints:
        offsets = starts(np.array(sizes))
        return np.concatenate([each + at for each, at in zip(indices, offsets, strict=True)])

    lines = [np.asarray(piece.line) for piece in pieces]
    return RawNetwork(
        name,
        np.concatenate([piece.points for piece in pieces]),
        shifted([piece.segments for piece in pieces], [len(piece.points) for piece in pieces]),
        shared([piece.point_arrays for piece in pieces]),
        shared([piece.segment_arrays for piece in pieces]),
        stated_unit=pieces[0].stated_unit,
        line=shifted(lines, [line.max(initial=0) + 1 for line in lines]),
        is_drawing=True,
        no_value=microbloom.NO_VALUE,
        stored_flow=pieces[0].stored_flow if len(pieces) == 1 else {},
    )


def _load(path: Path, monitor: Monitor) -> Any:
    """The data set in a file. VTK trusts what it reads, so the file is checked first."""
    content = read_bytes(path)
    head = as_utf8(content[:4096]).lstrip()
    legacy = head.startswith(b"#")
    if legacy:
        declared = re.search(rb"(?i)\n\s*DATASET\s+(\w+)", head)
        binary = bool(re.search(rb"(?i)\n\s*BINARY\s", head))
    else:
        declared = re.search(rb"<VTKFile[^>]*\stype\s*=\s*.(\w+)", head)
        binary = b"<AppendedData" in content
    kind = (declared[1].upper() if legacy else declared[1]) if declared else b""
    if kind not in _READERS:
        found = f"holds VTK {kind.decode()}" if kind else "is not a VTK file, or is cut short"
        raise VasctracerError(f"{path} {found}.", "Give PolyData or an UnstructuredGrid of lines.")
    text = content if binary else as_utf8(content).lstrip()
    (_check_legacy if legacy else _check_xml)(path, text)
    reader = _READERS[kind]()
    if legacy:
        for attribute in ("Scalars", "Vectors", "Normals", "Tensors", "TCoords", "Fields"):
            getattr(reader, f"ReadAll{attribute}On")()
        if not binary and not text[-1:].isspace():
            Text(str(path), text).check_end(monitor)
            text += b"\n"
    is_plain = text == content
    if not is_plain:
        reader.ReadFromInputStringOn()
        reader.SetInputString(re.sub(r"^<\?xml[^>]*>\s*", "", text.decode()))
    del content, text
    return _run(reader, path, from_file=is_plain)


def _run(reader: Any, path: Path, *, from_file: bool) -> Any:
    """A reader's data set, unless VTK complains."""
    with _captured_errors() as window, plain_file(path) as source:
        if from_file:
            reader.SetFileName(str(source))
        reader.Update()
    if errors := window.GetOutput():
        lines = errors.decode("latin-1") if isinstance(errors, bytes) else errors
        cause = re.sub(r"^\w+ \(\w+\): ", "", [*lines.strip().splitlines(), ""][1])
        raise VasctracerError(
            f"{path} is damaged or cut short (VTK says: {cause[:120].strip()}).", "Export it again."
        )
    return reader.GetOutput()


@contextmanager
def _captured_errors() -> Iterator[Any]:
    """Collects VTK's errors and warnings, which it would print and then carry on."""
    previous, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield window
    finally:
        vtkLogger.SetStderrVerbosity(verbosity)
        vtkOutputWindow.SetInstance(previous)


def _check_xml(path: Path, content: bytes) -> None:
    if b"</VTKFile>" not in content[-4096:]:
        raise VasctracerError(f"{path} does not end with </VTKFile>.", CUT_SHORT)
    for what, count in re.findall(rb"NumberOf(\w+)\s*=\s*.\s*(-?\d+)", content):
        _check_count(path, what, count, most=1000 * len(content))  # zlib packs 1000 to 1


def _check_legacy(path: Path, content: bytes) -> None:
    for what, count, entries in _LEGACY_COUNT.findall(
        content, content.find(b"\n") + 1
    ):  # past the title
        _check_count(path, what, count, most=len(content))
        if entries and not 0 <= float(entries) <= len(content):
            _check_count(path, b"indices", entries, most=len(content))


def _check_count(path: Path, what: bytes, count: bytes, most: int) -> None:
    things = what.decode().lower()
    check_declared(str(path), things, float(count))
    if not 0 <= int(count) <= most:
        raise VasctracerError(
            f"{path} cannot hold the {int(count):,} {things} it declares.", CUT_SHORT
        )


def _segments(path: Path, data: Any, monitor: Monitor) -> tuple[Ints, Ints]:
    """Each two-point segment's cell, and its (segments, 2) points."""
    polydata = data.IsA("vtkPolyData")
    cells = data.GetLines() if polydata else data.GetCells()
    if cells is None or not cells.GetNumberOfCells():
        return np.empty(0, np.int64), np.empty((0, 2), np.int64)
    offsets = _view(cells.GetOffsetsArray()).astype(np.int64)
    points = _view(cells.GetConnectivityArray()).astype(np.int64)
    sizes = np.diff(offsets)
    if polydata:
        kinds = np.full(len(sizes), _POLYLINE)
        others = data.GetNumberOfPolys() + data.GetNumberOfStrips()
    else:
        kinds = _cell_types(data)
        others = np.count_nonzero((kinds > _POLYLINE) & (kinds != _QUADRATIC_EDGE))
    if offsets[0] or offsets[-1] != len(points) or (sizes < 0).any() or len(kinds) != len(sizes):
        raise VasctracerError(f"{path}: its cells and their offsets disagree.", "Export it again.")
    # A quadratic edge lists its middle last.
    last = offsets[1:][(kinds == _QUADRATIC_EDGE) & (sizes == 3)] - 1
    points[last], points[last - 1] = points[last - 1], points[last]
    cell, places = split_polylines(sizes)
    is_line = np.isin(kinds, (_LINE, _POLYLINE, _QUADRATIC_EDGE))[cell]
    if others and is_line.any():
        monitor.warn(f"Cells that are surfaces or volumes are ignored: {others:,}.")
    # In every cell array of PolyData, vertex cells come before the lines.
    return cell[is_line] + (data.GetNumberOfVerts() if polydata else 0), points[places[is_line]]


def _cell_types(grid: Any) -> Ints:
    try:
        types = grid.GetCellTypes()
    except TypeError:  # before VTK 9.6
        types = grid.GetCellTypesArray()
    return _floats(types).astype(np.int64) if types else np.empty(0, np.int64)


def _arrays(path: Path, attributes: Any, count: int) -> dict[str, Floats]:
    arrays = {}
    for index in range(attributes.GetNumberOfArrays()):
        array = attributes.GetArray(index)
        if array is None or not array.GetName() or array.IsA("vtkBitArray"):
            continue
        name = array.GetName()
        name = name.decode("cp1252", "replace") if isinstance(name, bytes) else name
        if array.GetNumberOfTuples() != count:
            raise VasctracerError(
                f"{path}: {name!r} has {array.GetNumberOfTuples():,} values where {count:,} are "
                "needed.",
                CUT_SHORT,
            )
        arrays[name] = _floats(array)
    return arrays


def _floats(array: Any) -> Floats:
    with np.errstate(invalid="ignore"):  # a signalling NaN is reported where it matters
        return _view(array).astype(np.float64)


def _view(array: Any) -> NDArray[Any]:
    return np.asarray(vtk_to_numpy(array))  # type: ignore[no-untyped-call]


def read_own(path: Path) -> RawNetwork:
    """One file that vasctracer wrote, which may hold only points."""
    return _read_piece(path, Monitor())


def read_own_image(path: Path, shape: Sequence[int]) -> dict[str, Floats]:
    """The cell arrays of a .vti that vasctracer wrote, each of this `shape`: (nx, ny, nz)."""
    content, extent = read_bytes(path), " ".join(f"0 {cells}" for cells in shape).encode()
    _check_xml(path, content)
    # VTK takes as much memory as the extents say.
    if set(re.findall(rb'Extent="([^"]*)"', content[:4096])) != {extent}:
        raise ValueError(f"{path.name} is no grid of {' × '.join(map(str, shape))} cells")
    image = _run(vtkXMLImageDataReader(), path, from_file=True)
    arrays = _arrays(path, image.GetCellData(), image.GetNumberOfCells())
    return {name: values.reshape(shape, order="F") for name, values in arrays.items()}
