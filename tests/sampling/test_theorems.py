"""The paper's theorems, by experiment: one step from the vertex of a star."""

import numpy as np
import pytest
from scipy import stats

import vasctracer as vt

PARTICLES = 200_000
B = np.array([0.1, 0.2, 0.3, 0.4])
DRIFT = np.array([-10.0, -20.0, -30.0, -40.0])


def one_step(gamma, drift=DRIFT):
    """γ is dt times the largest drift²/σ²."""
    dt = gamma / np.max(drift**2)
    return vt.sample(vt.MetricGraph.star(4, B), drift, dt=dt, steps=1, particles=PARTICLES)


def tolerance(p):
    return 4.5 * np.sqrt(p * (1 - p) / PARTICLES) + 2 / PARTICLES


@pytest.mark.parametrize("gamma", [0.5, 4, 25])
def test_the_number_of_crossings_obeys_its_bound(gamma):
    crossings = one_step(gamma).bounces
    for k in range(int(gamma) + 1, int(gamma) + 40):
        assert np.mean(crossings <= k) >= 1 - np.exp(-((k - gamma) ** 2) / (4 * k))


def test_with_equal_drifts_crossings_follow_chi_squared_and_the_bound_fails_below_gamma():
    crossings = one_step(25, np.full(4, -10.0)).bounces
    for k in range(1, 60):
        exact = stats.chi2.sf(25, k)
        assert np.mean(crossings <= k) == pytest.approx(exact, abs=tolerance(exact))
    assert np.mean(crossings <= 5) < 0.01 < 1 - np.exp(-((5 - 25) ** 2) / (4 * 5))


def test_a_single_crossing_becomes_certain():
    for gamma in (1, 1e-2, 1e-4, 1e-6):
        exact = np.sum(B * 2 * stats.norm.sf(np.sqrt(gamma) * DRIFT / DRIFT[-1]))
        found = np.mean(one_step(gamma).bounces == 1)
        assert found == pytest.approx(exact, abs=tolerance(exact))
    assert found > 0.999


def test_exit_probabilities_tend_to_the_jump_weights():
    errors = [np.abs(np.bincount(one_step(g).edge) / PARTICLES - B) for g in (4, 0.04, 4e-6)]
    assert errors[0].max() > 5 * errors[1].max() > 0.03
    assert np.all(errors[2] < tolerance(B))
