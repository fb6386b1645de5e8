"""Slices through a grid of tissue, packed small for assets/slice.js."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats, Ints
from vasctracer.writers.report.packing import levels
from vasctracer.writers.report.thinning import middles
from vasctracer.writers.tissue import central_cell, corners_of

_SIDE = 100  # cells along one side of a slice


def values_per_frame(cells: Floats) -> int:
    """Of all three slices through these (frames + 1, nx, ny, nz) concentrations."""
    return sum(map(math.prod, combinations((min(side, _SIDE) for side in cells.shape[1:]), 2)))


def slices(
    result: ResultData, cells: Floats, frames: Ints, style: Mapping[str, Any]
) -> dict[str, Any]:
    """A slice across each axis at these `frames`, in the tissue's `style`. Lengths are in µm."""
    (cell, centre), spans = central_cell(result), 1e6 * corners_of(result.summary).T
    shape = cells.shape[1:]
    shown = [middles(side, _SIDE) for side in shape]

    def plane(normal: int) -> dict[str, Any]:
        across, up = (axis for axis in range(3) if axis != normal)
        layer = np.moveaxis(cells, 1 + normal, 0)[cell[normal]]
        # As in an image, rows run from the top down.
        image = layer[np.ix_(frames, shown[across], shown[up][::-1])].swapaxes(1, 2)
        image = np.nan_to_num(image).clip(0, style["peak"])
        # Diffusion leaves small differences, so each frame spends its levels on its own range.
        low, high = (end(image, axis=(1, 2), keepdims=True) for end in (np.min, np.max))
        return {
            "label": f"{'xyz'[normal]} = {round(1e6 * centre[normal], 6):z.5g} µm",
            "axes": [
                {"name": "xyz"[axis], "span": spans[axis].tolist(), "cells": len(shown[axis])}
                for axis in (across, up)
            ],
            "ranges": np.column_stack([low.ravel(), high.ravel()]).tolist(),
            "levels": levels(image - low, np.where(high > low, high - low, 1.0)),
        }

    caption = "The concentration in one layer of cells, at the time of the network's slider."
    if max(shape) > _SIDE:
        caption += f" To stay small, it shows at most {_SIDE} evenly spaced cells along an axis."
    return {
        "colours": style["colours"],
        "peak": style["peak"],
        "planes": [plane(normal) for normal in range(3)],
        "first": min((2, 1, 0), key=shape.__getitem__),  # the slice with the most cells
        "caption": caption,
    }
