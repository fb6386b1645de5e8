"""Results that earlier releases saved must open for ever. Add a folder here for each format."""

from pathlib import Path

import vasctracer as vt


def test_format_1_opens_whole():
    result = vt.load_result(Path(__file__).with_name("format-1"))
    assert result.times.tolist() == [0, 1]
    assert result.concentration[-1].tolist() == [
        0.9537271545368999,
        0.8551218253501879,
        0.7143581201266893,
    ]
    assert result.concentration_error.shape == (2, 3)
    assert result.summary["mean_transit_time"] == 0.4030908574904987
    assert result.outlet["concentration"].iloc[-1] == 0.747
    assert result.shares[["inlet", "outlet", "share"]].to_numpy().tolist() == [
        [0, 2, 0.598],
        [0, 3, 0.15],
    ]
    assert result.segments["leaked"].round(4).tolist() == [0.0899, 0.0806, 0.0674]
    assert (len(result.transit), len(result.breakthrough), result.paths.shape) == (
        201,
        201,
        (2, 2, 3),
    )
    assert result.network.flow.tolist() == [2e-14, 1.5e-14, -0.5e-14]
