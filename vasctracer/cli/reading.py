"""The NETWORK argument and the options that say how to read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from vasctracer.cli.groups import OptionGroup

NetworkArgument = Annotated[
    Path,
    typer.Argument(
        metavar="NETWORK",
        help="A network file, or a folder with its node and edge tables.",
        show_default=False,
    ),
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _array(quantity: str) -> Any:
    return _option("NAME", f"The array or column with the {quantity}.")


@dataclass
class ReadingOptions(OptionGroup):
    """The keywords of `read_network`."""

    length_unit: Annotated[
        str | None, _option("m|cm|mm|um", "The unit of length, for a file that does not say.")
    ] = None
    voxel_size: Annotated[float | None, _option("M", "In m, for a file in voxels.")] = None
    radius: Annotated[float | None, _option("M", "One radius for all vessels, in m.")] = None
    min_radius: Annotated[float | None, _option("M", "Widen thinner vessels to this, in m.")] = None
    radius_array: Annotated[str | None, _array("radius")] = None
    diameter_array: Annotated[str | None, _array("diameter")] = None
    length_array: Annotated[str | None, _array("length of each segment")] = None
    flow_array: Annotated[str | None, _array("volume flow")] = None
    velocity_array: Annotated[str | None, _array("mean velocity")] = None
    pressure_array: Annotated[str | None, _array("pressure")] = None
    radius_unit: Annotated[
        str | None, _option("UNIT", "Of radii or diameters, if not that of the positions.")
    ] = None
    flow_unit: Annotated[str | None, _option("UNIT", "Such as m3/s or nl/min.")] = None
    velocity_unit: Annotated[str | None, _option("UNIT", "Such as m/s or mm/s.")] = None
    pressure_unit: Annotated[str | None, _option("UNIT", "Such as Pa or mmHg.")] = None
    flow: Annotated[Path | None, _option("FILE.csv", "A table of each segment's flow.")] = None
    boundary: Annotated[
        Path | None, _option("FILE.csv", "Solve the flow from pressures or flows at nodes.")
    ] = None
    pressure_drop: Annotated[
        float | None, _option("PA", "For a first look, solve the flow from this drop, in Pa.")
    ] = None
    drop_along: Annotated[
        str | None,
        _option("x|y|z|tree", "[default: tree for SWC, else the longest axis]"),
    ] = None
    viscosity: Annotated[
        float | None, _option("PA_S", "A constant viscosity in Pa s, not the in-vivo law.")
    ] = None
    haematocrit: Annotated[
        float | None, _option("FRACTION", "For the in-vivo law.  [default: the file's, or 0.45]")
    ] = None
    red_cell_volume: Annotated[
        float | None, _option("FL", "For the in-vivo law, in fL; 92 in humans.  [default: 55]")
    ] = None
