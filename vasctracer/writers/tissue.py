"""The tissue of a result, as the files and the pictures need it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats


def sleeves_of(result: ResultData) -> Floats | None:
    """(frames + 1, segments): the concentrations in the sleeves, if the result has sleeves."""
    return result.tissue_concentration if result.summary.get("tissue") == "sleeve" else None


def cells_of(result: ResultData) -> Floats | None:
    """(frames + 1, nx, ny, nz): the concentrations in the grid, if the result has a grid."""
    return result.tissue_concentration if result.summary.get("tissue") == "grid" else None


def corners_of(summary: Mapping[str, Any]) -> Floats:
    """(2, 3), m: a grid's lowest corner and its highest."""
    return np.reshape(summary["tissue_box"], (2, 3))


def central_cell(result: ResultData) -> tuple[list[int], list[float]]:
    """The cell of a grid that slices pass through, amid the vessels: its indices and its centre."""
    (low, high), shape = corners_of(result.summary), np.array(result.summary["tissue_cells"])
    shares = (result.network.points - low) / (high - low)
    inside = shares[((shares >= 0) & (shares <= 1)).all(axis=1)]
    middle = np.median(inside, axis=0) if len(inside) else 0.5
    cell = np.minimum(middle * shape, shape - 1).astype(np.int64)
    return cell.tolist(), (low + (cell + 0.5) / shape * (high - low)).tolist()
