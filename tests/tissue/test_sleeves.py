"""Sleeves, in every method, against closed forms and a plain solution in SciPy."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from networks import bed, pose, tangle, tube
from plain_exact import sleeve_response
from scipy.stats import ncx2

import vasctracer as vt

# Each method's options, and the bound on its errors.
METHODS = {
    "exact": ({}, 1e-5),
    "particles": ({}, 0.01),
    "fvm": ({"refine": 3, "dt": 2e-3}, 0.02),
}
BED, TANGLE = bed(3, side=4), tangle(1)
TISSUE = {"tissue": "sleeve", "tissue_volume": 3e-12}
BY_SEGMENT = np.random.default_rng(0).choice([0, 1e-6, 2e-5], len(BED.segments))
CASES = {
    "step": {"permeability": 5e-6},
    "uptake": {"permeability": 5e-6, "tissue_uptake": 0.7, "wall_thickness": 1e-6, "porosity": 0.1},
    "washout": {"permeability": 1e-5, "injection": "none", "initial_tissue": 1},
    "all at once": {
        "permeability": BY_SEGMENT,
        "initial_tissue": 0.6,
        "tissue_uptake": 0.2,
        "dispersion": "taylor",
        "carrier": "plasma",
        "inlets": [int(BED.supply.argmax())],
    },
}
RUN = {"t_end": 6, "frames": 6}


@cache
def truth(case):
    """The outlet, the vessels and the sleeves of the bed at the frames' times."""
    options = SimpleNamespace(
        **{"wall_thickness": 0, "porosity": 0.24, "tissue_uptake": 0, "initial_tissue": 0}
        | CASES[case]
    )
    posed = {k: v for k, v in CASES[case].items() if k != "injection"}
    vessels = pose(BED, **TISSUE, **RUN, **posed).vessels
    wall = 2 * np.pi * (BED.radius + options.wall_thickness) * options.permeability
    back = wall * BED.length[BED.kept].sum() / (options.porosity * TISSUE["tissue_volume"])
    times, own = np.linspace(0, RUN["t_end"], RUN["frames"] + 1), vessels.segment
    found = sleeve_response(
        vessels, times, back[own], options.tissue_uptake, options.initial_tissue, case != "washout"
    )
    inside, around = np.zeros((2, len(times), len(back)))
    around += options.initial_tissue * np.exp(-options.tissue_uptake * times)[:, None]
    inside[:, own], around[:, own] = np.hsplit(found[:, 1:], 2)
    return found[:, 0], inside, around


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_a_random_bed_against_the_plain_solution(method, case):
    options, bound = METHODS[method]
    if method == "particles" and "initial_tissue" in CASES[case]:
        options = {"particles": 400_000}  # the default takes several times as long
    result = vt.simulate(BED, method=method, **options, **TISSUE, **CASES[case], **RUN)
    outlet, inside, around = truth(case)
    volume, length = BED.radius**2 * BED.length * BED.kept, BED.length * BED.kept
    on_frames = np.isin(result.outlet.time.round(9), result.times.round(9))
    frames = np.isin(result.times.round(9), result.outlet.time.round(9))
    mean = np.average(around, 1, length)
    errors = [
        abs(result.outlet.concentration[on_frames] - outlet[frames]).max(),
        np.average(abs(result.concentration - inside), 1, volume).max(),
        np.average(abs(result.tissue_concentration - around), 1, length).max(),
        abs(result.tissue.concentration[on_frames] - mean[frames]).max(),
    ]
    assert frames.sum() >= 3
    assert max(errors) <= bound

    balance = result.summary["mass_balance"]
    assert abs(balance["error"]) < {"exact": 1e-5, "particles": 0.01, "fvm": 1e-11}[method]
    pores = CASES[case].get("porosity", 0.24) * TISSUE["tissue_volume"]
    assert balance["in_tissue"] / pores == pytest.approx(mean[-1], abs=bound)
    assert (balance["taken_up"] > 0) == ("tissue_uptake" in CASES[case])


@pytest.mark.parametrize("permeability", [1e-8, 2e-6, 1e-3])
@pytest.mark.parametrize(("method", "bound"), [("exact", 1e-9), ("fvm", 1e-9), ("particles", 0.02)])
def test_the_mean_transit_time_counts_the_pores(method, bound, permeability):
    network = tube(segments=4)
    options = {"permeability": permeability, "tissue_volume": 1e-13, "frames": 2}
    summary = vt.simulate(network, method=method, tissue="sleeve", **options).summary
    expected = (network.volume + 0.24e-13) / network.flow[0]
    assert summary["mean_transit_time"] == pytest.approx(expected, rel=bound)
    assert summary["extraction_fraction"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("method", "options", "bound"),
    [
        ("exact", {"diffusivity": 1e-13}, 1e-5),
        ("particles", {"diffusivity": 0}, None),
        ("fvm", {"diffusivity": 0, "refine": 8, "dt": 5e-4}, 2e-3),
    ],
)
def test_one_vessel_against_sangren_and_sheppard(method, options, bound):
    network, transit, permeability, volume = tube(), 0.5, 6e-6, 5e-14
    result = vt.simulate(
        network, method=method, tissue="sleeve", permeability=permeability, tissue_volume=volume,
        t_end=8, frames=2, **options,
    )  # fmt: skip
    out = 2 * permeability / 3e-6
    back = out * network.volume / (0.24 * volume)
    outlet = result.outlet[abs(result.outlet.time - transit) > 0.07]  # away from the jump
    late = outlet.time - transit
    # Their integral of a Bessel function is the tail of a non-central χ² distribution.
    expected = np.where(late > 0, ncx2.sf(2 * out * transit, 2, 2 * back * abs(late)), 0)
    assert (abs(outlet.concentration - expected) <= (bound or 4 * outlet.concentration_error)).all()


@pytest.mark.parametrize("method", METHODS)
def test_extraction_is_the_share_that_never_comes_back(method):
    network, uptake = tube(), 1.5
    options = {"exact": {"diffusivity": 1e-13}, "fvm": {"refine": 7, "dt": 0.01}}.get(method, {})
    result = vt.simulate(
        network, method=method, tissue="sleeve", permeability=6e-6, tissue_volume=5e-14,
        tissue_uptake=uptake, t_end=12, **{"diffusivity": 0} | options,
    )  # fmt: skip
    back = 4 * network.volume / (0.24 * 5e-14)
    lost = -np.expm1(-4 * 0.5 * uptake / (uptake + back))
    bound = 4 * result.summary.get("extraction_fraction_error", 1e-4)
    assert result.summary["extraction_fraction"] == pytest.approx(lost, abs=bound)
    assert result.segments.leaked.sum() == pytest.approx(lost, abs=bound)
    assert result.transit.distribution.iloc[-1] == pytest.approx(1 - lost, abs=bound)
    assert result.transit.residue.iloc[-1] == pytest.approx(0, abs=bound)


@pytest.mark.parametrize("method", METHODS)
def test_the_default_end_and_the_residue_wait_for_the_tracer_to_come_back(method):
    result = vt.simulate(
        tube(), method=method, tissue="sleeve", permeability=2e-5, tissue_volume=1e-12
    )
    held = np.trapezoid(result.transit.residue, result.transit.time)
    assert result.tissue.concentration.iloc[-1] > 0.98
    assert held == pytest.approx((tube().volume + 0.24e-12) / tube().flow[0], rel=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_sleeves_that_take_up_at_once_are_a_sink(method):
    options = {"method": method, "permeability": 3e-6, "t_end": 1, "frames": 4}
    sink = vt.simulate(TANGLE, **options)
    sleeves = vt.simulate(TANGLE, tissue="sleeve", tissue_uptake=1e9, **options)
    noise = sink.outlet.get("concentration_error", 0) * 4 * 2**0.5
    assert (abs(sleeves.outlet.concentration - sink.outlet.concentration) <= noise + 2e-6).all()


@pytest.mark.parametrize("method", METHODS)
def test_behind_a_tight_wall_the_tissue_only_decays(method):
    options = {"initial_tissue": 2, "tissue_uptake": 0.5, "frames": 3, "tissue_volume": 1e-12}
    result = vt.simulate(tube(), method=method, tissue="sleeve", **options)
    decay = 2 * np.exp(-0.5 * result.tissue.time)
    assert abs(result.tissue.concentration - decay).max() < (5e-3 if method == "fvm" else 1e-5)
    assert any("wall is tight" in note for note in result.summary["notes"])


@pytest.mark.parametrize("case", CASES)
def test_about_95_percent_of_true_values_lie_within_two_errors(case):
    _, inside, around = truth(case)
    runs = [
        vt.simulate(BED, particles=4000, dt=1e-3, seed=seed, **TISSUE, **CASES[case], **RUN)
        for seed in range(12)
    ]
    for name, true in (("concentration", inside), ("tissue_concentration", around)):
        changing = (true > 0.05) & (true < 0.95) & (getattr(runs[0], f"{name}_error") > 0)
        held = [
            np.mean((abs(getattr(r, name) - true) <= 2 * getattr(r, f"{name}_error"))[changing])
            for r in runs
        ]
        assert np.mean(held) > 0.93 - 3 * np.std(held, ddof=1) / len(held) ** 0.5


def test_a_path_stands_still_while_its_particle_rests():
    result = vt.simulate(
        tube(), tissue="sleeve", permeability=1e-4, tissue_volume=1e-13, diffusivity=0,
        paths=400, t_end=1, frames=200, particles=1000,
    )  # fmt: skip
    along = result.paths[..., 0]
    assert np.isfinite(along[:101]).all()  # none is lost, and none is faster than the blood
    assert np.mean(np.diff(along[20:101], axis=0) == 0) > 0.6
    speed = 4e-4 * tube().volume / (tube().volume + 0.24e-13)
    moved = along[100] - along[20]
    assert moved.mean() == pytest.approx(0.4 * speed, abs=4 * moved.std() / 20)


def test_the_default_count_serves_a_washout():
    network = tube(segments=3)
    options = {"permeability": 1e-5, "injection": "none", "initial_tissue": 5, "frames": 8}
    exact, sampled = (
        vt.simulate(network, method=method, tissue="sleeve", tissue_volume=1e-13, **options)
        for method in ("exact", "particles")
    )
    assert abs(sampled.outlet.concentration - exact.outlet.concentration).max() < 5 * 0.01
    assert abs(sampled.concentration - exact.concentration).mean(axis=1).max() < 5 * 0.01


def test_the_curve_of_the_sleeves_passes_through_their_frames():
    result = vt.simulate(BED, particles=2000, permeability=1e-6, **TISSUE, t_end=2, frames=4)
    means = np.average(result.tissue_concentration, 1, BED.length * BED.kept)
    np.testing.assert_allclose(result.tissue.concentration[::50], means, atol=1e-12)


def test_a_washout_of_an_island_that_would_take_hours_is_refused():
    points = [[0, 0, 0], [2e-4, 0, 0], [0, 5e-5, 0], [2e-5, 5e-5, 0]]
    network = vt.Network.from_arrays(points, [[0, 1], [2, 3]], 3e-6, [1e-14, 0])
    options = {"tissue": "sleeve", "tissue_volume": 5e-13, "initial_tissue": 1, "injection": "none"}
    with pytest.raises(vt.VasctracerError, match=r"no blood clears.*--method exact"):
        vt.simulate(network, permeability=1e-10, **options)
    result = vt.simulate(network, permeability=1e-5, particles=20_000, **options)
    pores, area = 0.24 * 5e-13 / 2.2e-4, np.pi * 9e-12
    level, error = result.concentration[-1, 1], result.concentration_error[-1, 1]
    assert level == pytest.approx(pores / (pores + area), abs=4 * error)
