"""Taking many steps as one must change no distribution."""

import numpy as np
import pytest
from networks import tangle
from scipy import stats

import vasctracer as vt
from vasctracer.backends import tables


def test_a_leap_is_the_sum_of_its_euler_steps():
    """Far from any vertex, x ← (1 + s)·x + drift·dt + σ√dt·W stays normal."""
    dt, steps, factor = 1e-3, 1003, 1 - 2 * 1e-3
    star, options = vt.MetricGraph.star(1), {"drift_slope": -2, "particles": 10**6}
    cloud = vt.sample(star, 20, sigma=0.5, dt=dt, steps=steps, start=(0, 30.0), **options)
    mean = 10 + 20 * factor**steps
    variance = 0.25 * dt * (1 - factor ** (2 * steps)) / (1 - factor**2)
    assert stats.kstest(cloud.position, stats.norm(mean, np.sqrt(variance)).cdf).pvalue > 1e-3


def both_ways(monkeypatch, run):
    with_leaps = run(seed=1)
    monkeypatch.setattr(tables, "LEAPS", False)
    return with_leaps, run(seed=2)


def test_leaps_miss_no_vertex(monkeypatch):
    graph = vt.MetricGraph([(0, 1), (1, 2), (1, 2)], [1.0, 0.5, 0.7], [1, 2, 3])
    one, other = both_ways(
        monkeypatch, lambda seed: vt.sample(graph, [3, -2, 1], dt=1e-4, steps=2000, seed=seed)
    )
    assert stats.ks_2samp(*(c.edge + c.position for c in (one, other))).pvalue > 1e-3
    assert stats.ttest_ind(one.bounces, other.bounces).pvalue > 1e-3


@pytest.mark.parametrize("scheme", ["flux", "paper"])
def test_leaps_change_no_field(monkeypatch, scheme):
    options = {
        "dt": 3e-4,
        "particles": 100_000,
        "frames": 4,
        "scheme": scheme,
        "permeability": 1e-6,
    }
    one, other = both_ways(monkeypatch, lambda seed: vt.simulate(tangle(5), seed=seed, **options))
    error = np.hypot(one.concentration_error, other.concentration_error)
    filled = one.concentration > 0.05
    scores = (one.concentration - other.concentration)[filled] / error[filled]
    assert 0.3 < np.mean(scores**2) < 2.5  # about 1, but neighbours share their particles
