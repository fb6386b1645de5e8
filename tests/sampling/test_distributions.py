"""Sampled distributions against closed forms."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import ks_2samp

import vasctracer as vt
from vasctracer.studies.star import POTENTIALS

LINEAR, QUADRATIC = POTENTIALS

# A triangle, a parallel edge, a self-loop and a tail, with directions mixed.
EDGES = np.array([(0, 1), (2, 1), (2, 0), (1, 0), (2, 2), (3, 1)])
LENGTHS = np.array([1.0, 0.7, 0.5, 1.2, 0.8, 0.6])
WEIGHTS = np.array([1.0, 2.0, 3.0, 0.5, 1.5, 4.0])
HEIGHTS = np.array([0.0, 0.8, -0.4, 1.5])  # U at the vertices
SLOPES = np.array([0.0, -2.0, 1.0, 0.0, -3.0, 0.0])


def distance(cloud, x, mass):
    """The Kolmogorov distance summed over the edges, given the mass up to each of `x`."""
    total = 0.0
    for edge, (grid, expected) in enumerate(zip(x, mass, strict=True)):
        found = np.searchsorted(np.sort(cloud.position[cloud.edge == edge]), grid, side="right")
        total += np.abs(found / len(cloud.edge) - expected).max()
    return float(total)


def star_distance(potential, scheme, dt):
    steps = round(potential.settled / dt)
    cloud = vt.sample(
        vt.MetricGraph.star(5), dt=dt, steps=steps, scheme=scheme, **potential.coefficients
    )
    x = np.linspace(0, 2, 20_001)
    return distance(cloud, [x] * 5, potential.mass_within(x))


def looped_distance(scheme, dt, steps, sigma=1.0, flipped=False):
    """The steady density is (weight/σ)·exp(−U), where the drift is −(σ²/2)·U′."""
    sigma = np.broadcast_to(sigma, len(EDGES))
    drift = -(sigma**2) / 2 * np.diff(HEIGHTS[EDGES])[:, 0] / LENGTHS - SLOPES * LENGTHS / 2
    x = np.linspace(0, LENGTHS, 2001)
    u = HEIGHTS[EDGES[:, 0]] - 2 / sigma**2 * (drift * x + SLOPES * x**2 / 2)
    density, edges = WEIGHTS / sigma * np.exp(-u), EDGES
    if flipped:
        density, edges, drift = density[::-1], EDGES[:, ::-1], -(drift + SLOPES * LENGTHS)
    mass = cumulative_trapezoid(density, x, axis=0, initial=0)
    graph = vt.MetricGraph(edges, LENGTHS, WEIGHTS)
    cloud = vt.sample(
        graph, drift, drift_slope=SLOPES, sigma=sigma, dt=dt, steps=steps, scheme=scheme
    )
    return distance(cloud, x.T, mass.T / mass[-1].sum())


# With 100,000 particles, sampling noise alone gives about 0.006.
@pytest.mark.parametrize(
    ("potential", "scheme", "dt", "most"),
    [
        (QUADRATIC, "paper", 1e-4, 0.015),
        (LINEAR, "paper", 1e-5, 0.04),
        (LINEAR, "metropolis", 1e-3, 0.015),
    ],
)
def test_stars_settle_to_the_closed_form(potential, scheme, dt, most, record_property):
    record_property("distance", found := star_distance(potential, scheme, dt))
    assert found <= most


def test_the_paper_scheme_is_biased_where_metropolis_is_not():
    assert star_distance(LINEAR, "paper", 1e-3) > 0.1


@pytest.mark.parametrize(
    ("scheme", "dt", "steps", "most"),
    [("paper", 2e-4, 15_000, 0.03), ("metropolis", 0.64, 300, 0.015)],
)
@pytest.mark.parametrize("flipped", [False, True])
def test_a_looped_graph_settles_whichever_way_its_edges_point(
    scheme, dt, steps, most, flipped, record_property
):
    record_property("distance", found := looped_distance(scheme, dt, steps, flipped=flipped))
    assert found <= most


@pytest.mark.parametrize(
    ("scheme", "dt", "steps"), [("paper", 2e-4, 15_000), ("metropolis", 0.2, 300)]
)
def test_both_schemes_agree_on_what_sigma_by_edge_means(scheme, dt, steps):
    assert looped_distance(scheme, dt, steps, sigma=[1, 2, 0.8, 1.5, 1, 1.2]) <= 0.02


@pytest.mark.parametrize("scheme", ["paper", "metropolis"])
def test_reversing_an_edge_changes_nothing_at_a_large_timestep(scheme):
    def run(edge, drift, start, seed):
        graph = vt.MetricGraph([edge, (1, 2), (0, 3)], [1.0, 0.5, 2.0], [2, 1, 3])
        options = {"drift_slope": [-2, 0, 0], "start": (0, start), "scheme": scheme, "seed": seed}
        return vt.sample(graph, [drift, -1, 2], dt=0.3, steps=3, **options)

    forward, backward = run((0, 1), 3, 0.25, seed=1), run((1, 0), -(3 - 2), 0.75, seed=2)
    mirrored = np.where(backward.edge == 0, 1 - backward.position, backward.position)
    places = 10 * forward.edge + forward.position, 10 * backward.edge + mirrored
    assert ks_2samp(*(np.round(place, 5) for place in places)).pvalue > 1e-3


def test_weights_by_end_set_each_vertex_on_its_own():
    """Round a ring, odds of 3 to 1 at one vertex and 1 to 1 at the other give a steady current."""
    ring = vt.MetricGraph([(0, 1), (1, 0)], 1.0, [[3, 1], [1, 1]])
    share = np.mean(vt.sample(ring, dt=2e-4, steps=10_000, particles=40_000).edge == 0)
    # The density falls linearly from 3 to 1 round the ring, so edge 0 holds 2.5/4.
    assert share == pytest.approx(0.625, abs=4 * np.sqrt(0.625 * 0.375 / 40_000))
