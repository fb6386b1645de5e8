"""From the user's options to the tissue around a network: its defaults and its checks."""

import math
from typing import Any

import numpy as np

from vasctracer.model.options import TISSUE_OPTIONS, ProblemOptions
from vasctracer.model.tissue import Sleeves, Tissue, TissueBox
from vasctracer.network import Network
from vasctracer.support import limits
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor
from vasctracer.support.options import declared, flag

# The default grid has three cells from one vessel to the next, within these numbers of cells.
_CELLS_PER_SPACING, _FEWEST_CELLS, _MOST_CELLS = 3, 8000, 1_000_000
_NOTABLY_OUTSIDE = 0.01  # of the vessels' length
_UNLIKELY = 1000  # a tissue so many times the network's box suggests a wrong unit


def tissue_of(
    network: Network, options: ProblemOptions, diffusivity: Floats, monitor: Monitor
) -> tuple[Tissue | None, dict[str, Any]]:
    """The tissue, or None for a sink, and the options of its model with defaults filled in.

    `diffusivity` (segments,) is the molecular one, without dispersion.
    """
    used = {}
    for name, models in TISSUE_OPTIONS.items():
        if options.tissue in models:
            used[name] = getattr(options, name)
        elif getattr(options, name) != declared(ProblemOptions)[name].default:
            monitor.note(f"{flag(name)} has no effect with --tissue {options.tissue}.")
    if options.tissue == "sleeve":
        volume = _sleeve_volume(network, options.tissue_volume, monitor)
        pores = options.porosity * volume
        area = pores / float(network.length[network.kept].sum())
        sleeves = Sleeves(pores, options.tissue_uptake, options.initial_tissue, area)
        return sleeves, used | {"tissue_volume": volume}
    if options.tissue == "grid":
        box = _grid(network, options, diffusivity, monitor)
        chosen = {"tissue_box": box.corners.ravel().tolist(), "tissue_cells": list(box.shape)}
        return box, used | chosen
    return None, used


def share_inside(corners: Floats, start: Floats, end: Floats) -> Floats:
    """(lines,): how much of each straight line lies in the box. Its sides count as inside."""
    step = end - start
    within = (start >= corners[0]) & (start <= corners[1])
    low, high = (corners[:, None] - start) / np.where(step == 0, 1.0, step)
    enters = np.where(step == 0, np.where(within, 0.0, 1.0), np.minimum(low, high)).max(axis=1)
    leaves = np.where(step == 0, np.where(within, 1.0, 0.0), np.maximum(low, high)).min(axis=1)
    share: Floats = np.maximum(np.minimum(leaves, 1.0) - np.maximum(enters, 0.0), 0.0)
    return share


def _sleeve_volume(network: Network, given: float | None, monitor: Monitor) -> float:
    """m³, of all tissue."""
    if given is not None:
        _warn_if_vast(network, given, "--tissue-volume", "m³", monitor)
        return given
    volume = float(np.prod(np.ptp(_solid_box(network, "--tissue-volume M3"), axis=0)))
    monitor.note(
        f"Took the network's box, {volume:.3g} m³, as the tissue's volume. The vessels fill "
        f"{network.volume / volume:.1%} of it."
    )
    return volume


def _grid(
    network: Network, options: ProblemOptions, diffusivity: Floats, monitor: Monitor
) -> TissueBox:
    if options.tissue_box is None:
        corners = _solid_box(network, "--tissue-box X0,Y0,Z0,X1,Y1,Z1")
    else:
        corners = np.reshape(options.tissue_box, (2, 3))
    size = corners[1] - corners[0]
    length = _length_inside(network, corners, monitor)
    _warn_if_vast(network, float(size.prod()), "--tissue-box", "m", monitor)
    if options.tissue_cells is None:
        shape = _default_shape(size, length, options.frames)
        monitor.note(
            f"Chose --tissue-cells {','.join(map(str, shape))} from the spacing of the vessels."
        )
    else:
        shape = np.broadcast_to(options.tissue_cells, 3).tolist()
    _check_cells(network.name, math.prod(shape), options.frames)

    passable = network.passable
    molecular = float(diffusivity[passable][0])
    if np.ptp(diffusivity[passable]):
        volume = network.radius**2 * network.length
        molecular = float(np.average(diffusivity[passable], weights=volume[passable]))
        monitor.note(f"In the tissue the diffusivity is the vessels' mean, {molecular:.3g} m²/s.")
    return TissueBox(
        pore_volume=options.porosity * float(size.prod()),
        uptake=options.tissue_uptake,
        initial=options.initial_tissue,
        corners=corners,
        shape=(shape[0], shape[1], shape[2]),
        porosity=options.porosity,
        diffusivity=options.tortuosity * molecular,
        wall_thickness=options.wall_thickness,
    )


def _own_box(network: Network) -> Floats:
    """(2, 3), m: the lowest and the highest corner, around the segments that take part."""
    used = np.zeros(len(network.points), bool)
    used[network.segments[network.kept]] = True
    return np.array([[axis.min(), axis.max()] for axis in network.points[used].T]).T


def _solid_box(network: Network, instead: str) -> Floats:
    """The network's box, unless it is thinner than a vessel."""
    corners = _own_box(network)
    size = corners[1] - corners[0]
    if size.min() < 2 * np.median(network.radius[network.kept]):
        raise VasctracerError(
            f"{network.name} is flat along {'xyz'[size.argmin()]}, so its box does not tell how "
            f"much tissue there is. It spans {_spelled(corners)} m.",
            f"Give {instead}.",
        )
    return corners


def _length_inside(network: Network, corners: Floats, monitor: Monitor) -> float:
    """m, of the vessels that exchange tracer with this box."""
    start, end = network.points[network.segments[network.passable].T]
    length = network.length[network.passable]
    inside = float(share_inside(corners, start, end) @ length)
    if inside == 0:
        raise VasctracerError(
            f"--tissue-box {_spelled(corners)} misses every vessel of {network.name}.",
            f"Give it in m. The network spans {_spelled(_own_box(network))}.",
        )
    if (outside := 1 - inside / length.sum()) > _NOTABLY_OUTSIDE:
        monitor.note(
            f"{outside:.0%} of the vessels' length lies outside --tissue-box, and exchanges no "
            "tracer."
        )
    return inside


def _warn_if_vast(
    network: Network, volume: float, option: str, unit: str, monitor: Monitor
) -> None:
    cube = float(np.ptp(_own_box(network), axis=0).max()) ** 3
    if volume > _UNLIKELY * cube > 0:
        monitor.warn(
            f"{option} holds {volume / cube:.2g} times the volume of a cube around the network. "
            f"Check that it is in {unit}."
        )


def _default_shape(size: Floats, length: float, frames: int) -> list[int]:
    """Cells that are close to cubes. `length` is that of the vessels in the box."""
    volume = float(size.prod())
    side = min(math.sqrt(volume / length) / _CELLS_PER_SPACING, math.cbrt(volume / _FEWEST_CELLS))
    most = min(_MOST_CELLS, limits.FIELD_VALUES // (frames + 1))
    while (shape := np.maximum(np.rint(size / side), 1)).prod() > most:
        side *= 1.02
    return [int(count) for count in shape]


def _check_cells(name: str, cells: int, frames: int) -> None:
    limits.check_size(
        f"{name}: the number of the tissue's cells would be",
        cells,
        limits.TISSUE_CELLS,
        "Lower --tissue-cells, which counts along each axis, or use --tissue sleeve.",
    )
    values = (frames + 1) * cells
    limits.check_size(
        f"{name}: the tissue's fields would take {values * 8e-9:.1f} GB of memory, as frames × "
        "cells is",
        values,
        limits.FIELD_VALUES,
        f"Lower --tissue-cells, or ask for --frames {limits.FIELD_VALUES // cells - 1} or fewer.",
    )


def _spelled(corners: Floats) -> str:
    return ",".join(f"{value:.4g}" for value in corners.ravel())
