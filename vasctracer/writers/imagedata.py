"""VTK files for ParaView: a box of equal cells with values in them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from vtkmodules.vtkCommonDataModel import vtkImageData

from vasctracer.support.arrays import Floats
from vasctracer.writers.vtk_files import with_cell_fields, write_collection


def write_series(
    path: Path, corners: Floats, shape: Sequence[int], times: Floats, frames: Iterable[Floats]
) -> None:
    """Write a .pvd, and for each time a .vti with a frame's (nx, ny, nz) concentrations."""
    image = vtkImageData()
    image.SetOrigin(*corners[0])
    image.SetSpacing(*(corners[1] - corners[0]) / shape)
    image.SetDimensions(*(cells + 1 for cells in shape))
    # VTK numbers cells with x the fastest.
    images = (with_cell_fields(image, {"concentration": frame.ravel("F")}) for frame in frames)
    write_collection(path, times, images, ".vti")
