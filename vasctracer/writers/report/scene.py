"""The network and its frames, packed small for assets/network.js."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vasctracer.flow.estimate.caveats import AGREEMENT
from vasctracer.network import Network
from vasctracer.results.data import ResultData
from vasctracer.support.arrays import Floats, Ints
from vasctracer.writers.report.packing import levels
from vasctracer.writers.report.page import encoded
from vasctracer.writers.report.thinning import spaced

_SEGMENTS = 25_000  # about as many as a canvas redraws smoothly
_FRAMES = 201
_VALUES = 1_400_000  # of a byte each, in all frames of the network and of any slices
_GRID = 2**15 - 1  # positions are whole numbers up to this size


def frames_that_fit(result: ResultData, fields: int, further: int = 0) -> Ints:
    """Those to show, if each holds so many `fields` on the network and `further` values."""
    values = fields * min(int(result.network.kept.sum()), _SEGMENTS) + further
    return spaced(len(result.times), min(_FRAMES, _VALUES // values))


def scene(
    result: ResultData,
    style: Mapping[str, Any],
    frames: Ints,
    fields: Mapping[str, Floats],
    sleeves: Mapping[str, Floats],
) -> dict[str, Any]:
    """The network of `result`, with concentrations by label: in its vessels, and in `sleeves`."""
    network, times = result.network, result.times
    shown = _shown(network)

    def packed(series: Mapping[str, Floats], look: Mapping[str, Any]) -> dict[str, str]:
        kept = np.ix_(frames, shown)
        return {label: levels(values[kept], look["peak"]) for label, values in series.items()}

    ends, radius = network.points[network.segments[shown]], network.radius[shown]
    ends -= (ends.min(axis=(0, 1)) + ends.max(axis=(0, 1))) / 2
    step = max(np.abs(ends).max(), radius.max()) / _GRID
    return {
        **style,
        "times": times[frames].tolist(),
        "step": step,
        "ends": encoded(np.round(ends / step).astype("<i2").tobytes()),
        "radii": encoded((radius / step).astype("<f4").tobytes()),
        "fields": packed(fields, style),
        "sleeves": packed(sleeves, style["tissue"]),
        "maps": {label: _map(values[shown]) for label, values in _steady_fields(network).items()},
        "caption": _caption(len(shown), int(network.kept.sum()), len(frames), len(times)),
    }


def _shown(network: Network) -> Ints:
    """All segments, or those with most flow, which are connected, and a sample of the rest."""
    kept = np.flatnonzero(network.kept)
    if len(kept) <= _SEGMENTS:
        return kept
    half = _SEGMENTS // 2
    by_flow = kept[np.argpartition(-np.abs(network.flow[kept]), half)]
    sample = np.random.default_rng(0).choice(by_flow[half:], half, replace=False)
    return np.sort(np.concatenate([by_flow[:half], sample]))


def _steady_fields(network: Network) -> dict[str, Floats]:
    """By label: what is known of the blood in each segment, unless it is the same in all."""
    known = {"haematocrit": network.haematocrit}
    known["agreement in direction"] = network.arrays.get(AGREEMENT)
    if network.pressure is not None:
        known["pressure (Pa)"] = network.pressure[network.segments].mean(axis=1)
    return {
        label: values
        for label, values in known.items()
        if values is not None and len(np.unique(values[network.kept & np.isfinite(values)])) > 1
    }


def _map(values: Floats) -> dict[str, Any]:
    """Colours from the lowest value to the highest. An unknown value has the lowest colour."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    return {"low": low, "high": high, "levels": levels(values - low, high - low or 1.0)}


def _caption(segments: int, all_segments: int, frames: int, all_frames: int) -> str:
    caption = "Drag or use the arrow keys to turn it. Ctrl and the wheel, or + and −, zoom."
    if segments < all_segments:
        caption += (
            f" To stay small, this page shows {segments:,} of {all_segments:,} segments: half are "
            "those with the most flow, and half a random sample of the rest."
        )
    if frames < all_frames:
        caption += f" It shows {frames:,} of {all_frames:,} frames."
    return caption
