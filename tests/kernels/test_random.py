from ctypes import c_float, c_uint

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_its_authors_known_answers(by_hand, counter, key, expected):
    words = np.array(counter, np.uint32)
    by_hand.encrypt_counter(words.ctypes, *map(c_uint, key))
    assert words.tolist() == expected


def test_normals_are_the_box_muller_transform(by_hand):
    words = np.random.default_rng(0).integers(0, 2**32, (100_000, 2), np.uint32)
    words[:4, 0] = [0, 1, 2**32 - 1, 2**31]
    w = np.empty(words.shape, np.float32)
    by_hand.to_normals(words.ctypes, w.ctypes, words.size)
    u = (((words[:, 0] >> 1).astype(np.float32) + np.float32(0.5)) / 2**31).astype(float)
    angle = words[:, 1].view(np.int32) / 2**32 * np.pi
    exact = np.column_stack([np.cos(angle) * np.where(words[:, 1] % 2, -1, 1), np.sin(angle)])
    np.testing.assert_allclose(w, np.sqrt(-2 * np.log(u))[:, None] * exact, atol=1e-5)
    assert stats.kstest(w.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("a", [-1e4, -30, -2, -0.2, -0.15, 0, 0.5, 3, 1e4])
def test_departure_speeds_follow_the_flux_weighted_normal(by_hand, a):
    draws = np.random.default_rng(1).integers(0, 2**32, (200_000, 4), np.uint32)
    speed = np.empty(len(draws), np.float32)
    by_hand.departures(c_float(a * 0.25), c_float(0.25), draws.ctypes, speed.ctypes, len(draws))
    z = speed[speed > 0] / 0.25
    assert len(z) > 0.6 * len(draws)

    grid = np.linspace(max(a - 9, 0), max(a, 0) + 30 / max(-a, 3), 20_001)
    exponent = -grid * (grid / 2 - a) if a < 0 else -((grid - a) ** 2) / 2
    cdf = cumulative_trapezoid(grid * np.exp(exponent), grid, initial=0)
    assert stats.kstest(z, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 1e-3
