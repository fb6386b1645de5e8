"""How a network first appears, in ParaView and in the report alike."""

from typing import Any

import numpy as np

from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats
from vasctracer.writers.tissue import cells_of, central_cell, corners_of

# From no tracer to the most. Lightness rises throughout, and empty vessels stay visible.
_COLOURS = ((62, 78, 124), (138, 66, 164), (226, 82, 112), (252, 156, 62), (253, 244, 170))
# The tissue's hues are none of the vessels', so that each stands out against the other.
_TISSUE_COLOURS = ((34, 52, 60), (16, 94, 100), (34, 140, 118), (118, 184, 134), (204, 228, 196))
_BACKGROUND = (15, 18, 28)

_FLAT = 0.15  # a network thinner than this share of its width is seen face on
_AZIMUTH, _ELEVATION = np.radians(24), np.radians(20)
_SLEEVE = 1.3  # its thickness in median radii. At their true size, sleeves would fill the picture
_EVEN = 1e-6  # a variance of the colours that cannot be seen
_SAMPLE = 5000  # segments or cells that are enough to choose a frame by


def appearance(result: ResultData) -> dict[str, Any]:
    """Only numbers: colours (0 to 255), the top of their scale, a time and the camera's axes.

    The tissue has a scale of its own, as it may hold far more tracer than the vessels or far less.
    """
    summary, tissue = result.summary, None
    highest = max(*summary["injection_curve"]["concentration"], summary.get("initial_tissue", 0))
    peak = _peak(result.concentration, highest)
    contrast = _contrast(result.concentration, peak)
    if (field := result.tissue_concentration) is not None:
        tissue_peak = _peak(field, highest)
        if (in_tissue := _contrast(field, tissue_peak)).max() > _EVEN:
            contrast = in_tissue
        tissue = {"colours": _TISSUE_COLOURS, "peak": tissue_peak, **_tissue_shape(result)}
    return {
        "colours": _COLOURS,
        "background": _BACKGROUND,
        "peak": peak,
        "time": float(result.times[contrast.argmax()]),
        "axes": _camera_axes(result.network.points).round(6).tolist(),
        "tissue": tissue,
    }


def _peak(field: Floats, highest: float) -> float:
    """Noise and instability can exceed the `highest` put in, and must not stretch the scale."""
    peak = float(np.fmin(np.fmax.reduce(field, axis=None), highest))
    return peak if peak > 0 else 1.0


def _contrast(field: Floats, peak: float) -> Floats:
    """(frames,): the variance of the colours."""
    cells = np.arange(field[0].size)
    if len(cells) > _SAMPLE:  # at random, since an even stride can stay in one face of a grid
        cells = np.random.default_rng(0).choice(cells, _SAMPLE)
    sample = np.array([frame.flat[cells] for frame in field])
    variance: Floats = np.nan_to_num(sample.clip(0, peak) / peak).var(axis=1)
    return variance


def _tissue_shape(result: ResultData) -> dict[str, Any]:
    """In m: a grid's corners and a point on its slices, or how thick sleeves are drawn."""
    if cells_of(result) is not None:
        return {"corners": corners_of(result.summary).tolist(), "centre": central_cell(result)[1]}
    return {"thickness": _SLEEVE * float(np.median(result.network.radius[result.network.kept]))}


def _camera_axes(points: Floats) -> Floats:
    """(3, 3): the directions to the right, upwards and towards the viewer."""
    size = np.ptp(points, axis=0)
    if size.min() < _FLAT * size.max():
        right, up = np.eye(3)[np.argsort(-size, kind="stable")[:2]]
    else:
        right = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), 0])
        up = np.cos(_ELEVATION) * np.eye(3)[2] + np.sin(_ELEVATION) * np.cross([0, 0, 1], right)
    return np.array([right, up, np.cross(right, up)])
