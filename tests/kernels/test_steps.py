"""Single steps with scripted random numbers, worked out by hand.

dt is 1 throughout. Particles start in the first half of an edge, so that W points along it.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import vasctracer as vt
from vasctracer.backends import local
from vasctracer.backends.layout import pack

# Vertex 1 has the ports (edge 0, far end), (edge 1, near end) and (edge 2, far end), in this order.
FORK = vt.MetricGraph([(0, 1), (1, 2), (3, 1)], [2.0, 6.0, 8.0], [1, 1, 2])
BACK, ONTO_1, ONTO_2 = 0.1, 0.4, 0.8


def uniform(u):
    return int(u * 2**32)


def normal(w):
    """The two words whose first normal number is `w`."""
    return [uniform(math.exp(-w * w / 2)), int(w < 0)]


def stride(w, chance=0.5):
    return [*normal(w), uniform(chance), 0]


def crossing(choice, w=1.0, chance=1e-9):
    return [uniform(choice), *normal(w), uniform(chance)]


@pytest.fixture
def step(by_hand, monkeypatch):
    """One step of `sample` under a scheme, which must use up exactly the scripted draws."""

    def run(scheme, start, script, graph=FORK, **coefficients):
        def launch(kernel, values, particles, control):
            structs = pack(kernel, values, lambda array, _: array.ctypes.data)
            words = np.array(script, np.uint32)
            used = getattr(by_hand, scheme)(*(s.ctypes for s in structs), words.ctypes, len(words))
            assert used == len(script)

        device = SimpleNamespace(name="by hand", slots=1, launch=launch)
        monkeypatch.setattr(local, "Cpu", lambda *_: device)
        cloud = vt.sample(
            graph, dt=1, steps=1, start=start, particles=1, device="cpu", **coefficients
        )
        return cloud.edge[0], pytest.approx(cloud.position[0], abs=2e-5), cloud.bounces[0]

    return run


def test_a_step_within_an_edge(step):
    found = step("paper", (1, 2.0), [stride(-0.5)], drift=1, drift_slope=0.25, sigma=2)
    assert found == (1, 2 + (1 + 0.25 * 2) - 2 * 0.5, 0)


def test_the_far_end(step):
    # 1 + 2α + 1·√α = 2 gives √α = ½, so ¾ of the step is left for edge 1.
    found = step("paper", (0, 1.0), [stride(1), crossing(ONTO_1, 0.5)], drift=[2, 1, 0])
    assert found == (1, 0.75 + 0.5 * math.sqrt(0.75), 1)


def test_the_near_end_and_an_edge_entered_backwards(step):
    # The mirror image. The noise counts as |W|, and edge 2's drift points at the vertex.
    found = step("paper", (1, 1.0), [stride(-1), crossing(ONTO_2, -2)], drift=[0, -2, 1])
    assert found == (2, 8 - (-0.75 + 2 * math.sqrt(0.75)), 1)


def test_drift_reaches_the_vertex_against_the_noise(step):
    # 1 − 6α + √α = 0 gives √α = ½.
    found = step("paper", (1, 1.0), [stride(1), crossing(BACK, 1)], drift=[0, -6, 0])
    assert found == (0, 2 - math.sqrt(0.75), 1)


def test_a_return_takes_the_time_of_the_edge_just_travelled(step):
    # On edge 1, −4t + 1·√t = 0 at t = 1/16. Edge 2's drift must play no part in that.
    script = [stride(1), crossing(ONTO_1, 1), crossing(ONTO_2, 1)]
    left = 0.75 - 1 / 16
    assert step("paper", (0, 1.0), script, drift=[2, -4, -1]) == (2, 8 - left - math.sqrt(left), 2)


def test_a_step_across_a_whole_edge(step):
    # 1 of 2 takes ¼ of the step. Edge 1, of length 1, takes ¼ at |W| = 2, and its tip reflects.
    short = vt.MetricGraph([(0, 1), (1, 2)], [2.0, 1.0])
    script = [stride(2), crossing(0.9, 2), crossing(0.5, 1)]
    assert step("paper", (0, 1.0), script, short) == (1, 1 - math.sqrt(0.5), 2)


def test_a_start_at_the_vertex_departs_with_the_absolute_noise(step):
    assert step("paper", (1, 0.0), [crossing(BACK, -1.5)], drift=[0, -1, 0]) == (1, 0.5, 1)


@pytest.mark.parametrize(
    ("start", "w", "drift"), [((0, 1.0), 1, [3, 0, 0]), ((1, 1.0), -1, [0, -3, 0])]
)
def test_flux_keeps_the_time_left_and_draws_a_new_speed(step, start, w, drift):
    # At the speed 4 the vertex takes ¼. Without drift the mode is 1, and the speed is 1 + 0.5.
    script = [stride(w), crossing(ONTO_2, 0.5)]
    assert step("flux", start, script, drift=drift) == (2, 8 - 1.5 * 0.75, 1)


def test_flux_keeps_its_edge_when_a_speed_is_rejected(step):
    # The speed 3 is accepted with the chance 3·e⁻² = 0.406.
    script = [stride(2), crossing(ONTO_1, 2, chance=0.41), crossing(BACK, 2, chance=0.40)]
    assert step("flux", (0, 1.0), script) == (1, 3 * 0.5, 1)


@pytest.mark.parametrize("margin", [0.99, 1.01])
def test_metropolis_within_an_edge(step, margin):
    # U = x². From x = 1 with p₀ = 2: p = 1, x′ = 2 and p₁ = −1.
    chance = math.exp(1 - 4 + (4 - 1) / 2) * margin
    found = step("metropolis", (1, 1.0), [stride(2, chance)], drift_slope=-1)
    assert found == (1, 2.0 if margin < 1 else 1.0, 0)


@pytest.mark.parametrize("margin", [0.99, 1.01])
@pytest.mark.parametrize(("start", "sign"), [((0, 0.5), 1), ((1, 0.5), -1)])
def test_metropolis_through_a_vertex(step, margin, start, sign):
    # p = 1 + ½ covers ½ to the vertex, where U is ½ lower, and 1 on edge 2, where U rises by 4.
    # There p₁ = 1½ − 2.
    chance = math.exp(0.5 - 4 + (1 - 0.25) / 2) * margin
    script = [stride(sign), [uniform(ONTO_2), uniform(chance), 0, 0]]
    fork = vt.MetricGraph(FORK.ends, [1.0, 6.0, 8.0], FORK.weights)
    found = step("metropolis", start, script, fork, drift=[0.5, -0.5, 2])
    assert found == ((2, 7.0, 1) if margin < 1 else (*start, 0))
