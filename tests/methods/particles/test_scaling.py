"""Fields and curves that are scaled by the steady state: their range, noise and errors."""

import numpy as np
import pytest
from _vasctracer.native import laplace
from networks import bed, pose, tangle, tube

import vasctracer as vt
from vasctracer.methods.exact.steady_state import steady_state
from vasctracer.methods.particles.batch_sums import BatchSums
from vasctracer.studies.reference import Reference

BED = bed(2, side=5)
CASES = {
    "step": {},
    "bolus": {"injection": "bolus", "bolus_duration": 0.2},
    "curve": {"injection": "curve.csv"},
    "leak": {"permeability": 2e-6},
    "one inlet": {"inlets": [int(BED.supply.argmax())]},
}
CLIP = "vasctracer.methods.particles.course.Course.clip"


@pytest.fixture(params=CASES)
def case(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").write_text("time,concentration\n0,0\n0.1,3\n0.5,3\n0.6,-0.7\n")
    return CASES[request.param] | {"frames": 10}


@pytest.fixture
def unscaled(monkeypatch):
    def simulate(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr("vasctracer.methods.particles.solve.known_steady_state", lambda *_: None)
            patch.setattr(CLIP, lambda *_: None)
            return vt.simulate(*arguments, **options)

    return simulate


def curves(result, suffix=""):
    names = [name for name in result.breakthrough.columns[1:] if not name.endswith("_error")]
    return np.column_stack(
        [result.outlet[f"concentration{suffix}"], result.breakthrough[[n + suffix for n in names]]]
    )


@pytest.mark.parametrize("particles", [3, 2000])
def test_nothing_leaves_the_range_of_the_injection_even_unclipped(case, particles, monkeypatch):
    monkeypatch.setattr(CLIP, lambda *_: None)
    result = vt.simulate(BED, particles=particles, dt=0.01, **case)
    given = [0, *result.summary["injection_curve"]["concentration"]]
    for values in (result.concentration, curves(result)):
        assert min(given) - 1e-5 <= values.min() < values.max() <= max(given) + 1e-5


def test_a_unit_step_never_exceeds_one_and_ends_without_noise():
    result = vt.simulate(tangle(1, dead_ends=0), particles=3000, dt=0.01, t_end=1000, frames=4)
    assert result.concentration.max() == curves(result).max() == 1
    assert set(result.concentration[-1].round(12)) == {0, 1}  # 0 in the stagnant vessel


def test_about_95_percent_of_true_values_lie_within_two_errors(case, record_property):
    exact = vt.simulate(BED, method="exact", tolerance=1e-5, **case)
    runs = [vt.simulate(BED, particles=4000, dt=1e-3, seed=seed, **case) for seed in range(30)]
    for name, value, error in (
        ("field", lambda r: r.concentration, lambda r: r.concentration_error),
        ("curves", curves, lambda r: curves(r, "_error")),
    ):
        truth = value(exact)
        # Before a front and long after it, any error bar would hold the true value.
        share = truth / np.maximum(truth.max(axis=0), 1e-4)
        changing = (share > 0.05) & (share < 0.95)
        held = [np.mean((abs(value(r) - truth) <= 2 * error(r))[changing]) for r in runs]
        record_property(name, float(np.mean(held)))
        margin = 0.02 + 3 * np.std(held, ddof=1) / np.sqrt(len(runs))
        assert np.mean(held) == pytest.approx(0.95, abs=margin), name


def test_scaling_cuts_the_noise_and_leaves_the_checks_alone(unscaled, record_property):
    network, options = bed(1, side=8), {"particles": 50_000, "dt": 0.003}
    exact = Reference("exact", vt.simulate(network, method="exact", tolerance=1e-4), 0.0)
    scaled, plain = vt.simulate(network, **options), unscaled(network, **options)
    errors = [exact.measure(run)["field_error"] for run in (scaled, plain)]
    record_property("errors", errors)
    assert errors[0] < errors[1] / 6**0.5
    for key in ("mass_balance", "mean_transit_time"):
        assert scaled.summary[key] == plain.summary[key]
    inside = np.pi * network.radius**2 * network.length @ plain.concentration[-1]
    assert plain.summary["mass_balance"]["inside"] == pytest.approx(inside, rel=1e-12, abs=0)


@pytest.mark.parametrize("dt", [0.003, 0.3, 30])
def test_flux_keeps_a_uniform_concentration_at_any_timestep_by_itself(unscaled, dt):
    result = unscaled(tangle(1), dt=dt, t_end=1e4, frames=1, particles=200_000, diffusivity=2e-9)
    final, error = result.concentration[-1], result.concentration_error[-1]
    reached = final > 0
    assert np.count_nonzero(~reached) == 3  # the stagnant vessel
    assert np.abs((final[reached] - 1) / error[reached]).max() < 6


def test_scheme_paper_still_shows_its_bias():
    result = vt.simulate(tangle(1), scheme="paper", dt=0.01, particles=20_000, t_end=50, frames=1)
    excess = result.concentration[-1] - 1 - 5 * result.concentration_error[-1]
    assert excess.max() > 0.1


def test_a_vessel_without_samples_follows_the_one_upstream_and_says_it_is_unsure():
    points = np.array([[0, 0, 0], [100, 0, 0], [200, 0, 0], [100, 1, 0], [100, 2, 0]]) * 1e-6
    flow, radius = np.array([1, 1 - 1e-6, 1e-6, 1e-6]) * 1e-14, [3e-6, 3e-6, 1.8e-8, 1.8e-8]
    network = vt.Network.from_arrays(points, [[0, 1], [1, 2], [1, 3], [3, 4]], radius, flow)
    options = {"diffusivity": 0, "t_end": 1, "frames": 100}
    result = vt.simulate(network, particles=1000, **options)
    assert result.segments.arrival_time[2:].isna().all()
    passage = np.pi * network.radius**2 * network.length / flow
    half_full = passage[0] + np.array([0.5, 1.5]) * passage[2]
    found = [np.interp(0.5, result.concentration[:, k], result.times) for k in (2, 3)]
    assert found == pytest.approx(half_full, abs=0.012)
    assert result.concentration_error[1:, 2:].min() > 0.49


def test_the_steady_state_of_plug_flow_through_a_leaky_tube():
    vessels = pose(tube(), diffusivity=0, permeability=2e-6).vessels
    at_points = np.exp(-vessels.leak_rate[0] * np.linspace(0, 0.5, 11))
    found = steady_state(vessels, threads=1)
    mean = -np.diff(at_points) / (vessels.leak_rate[0] * 0.05)
    assert found.in_vessels == pytest.approx(mean, rel=1e-7)
    assert found.at_outlets == pytest.approx(at_points[-1:], rel=1e-7)


def test_a_run_goes_on_unscaled_if_the_steady_solve_fails(unscaled, monkeypatch):
    def fail(*_):
        raise laplace.Unsettled

    monkeypatch.setattr(laplace, "Steady", fail)
    options = {"particles": 500, "dt": 0.01, "permeability": 1e-7}
    found, plain = (run(tube(), **options).concentration for run in (vt.simulate, unscaled))
    np.testing.assert_array_equal(found, np.minimum(plain, 1))


def test_batch_sums_give_the_textbook_error_of_a_ratio():
    rng = np.random.default_rng(0)
    count = rng.poisson(50, (8, 3)).astype(float)
    values = rng.binomial(count.astype(int), 0.3)[:, None].astype(float)
    sums = BatchSums(100, values[0].copy(), count[0])
    for x, n in zip(values[1:], count[1:], strict=True):
        sums += BatchSums(100, x, n)
    ratio = values.sum(axis=0) / count.sum(axis=0)
    expected = np.sqrt(8) * np.std(values[:, 0] - ratio * count, axis=0, ddof=1)
    student = 2.4288 / 2  # for 7 degrees of freedom
    assert sums.error(slice(1), ratio)[0] == pytest.approx(student * expected, rel=1e-4)
