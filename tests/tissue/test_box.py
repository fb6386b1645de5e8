"""The grid of tissue, against DuMuX and closed forms."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from networks import bed, tangle, tube
from scipy.special import i0, i1, k0, k1

import vasctracer as vt
from vasctracer.methods.fvm import solvers

BED = bed(3, side=4)
GRID = {"method": "fvm", "tissue": "grid"}
WASHOUT = {"injection": "none", "initial_tissue": 1}


@pytest.fixture(params=["direct", "iterative"])
def solver(request, monkeypatch):
    monkeypatch.setattr(solvers, "_is_quick_to_factorise", lambda *_: request.param == "direct")


def around_tube(side, length=200e-6):
    return [0, -side / 2, -side / 2, length, side / 2, side / 2]


def test_the_whole_example_of_dumux(cli, shared, solver, tmp_path):
    run = cli(
        "simulate", shared / "dumux/network.dgf", "--method", "fvm", "--tissue", "grid",
        "--tissue-box", "0,0,0,2e-4,2e-4,2e-4", "--tissue-cells", 20, "--permeability", 3.25e-7,
        "--wall-thickness", 4e-7, "--injection", "none", "--initial-tissue", 1e-3, "--dt", 3,
        "--t-end", 300,
    )  # fmt: skip
    assert run.code == 0, run.err
    theirs = pd.read_csv(shared / "dumux/tissue_clearance.csv")
    ours = pd.read_csv(tmp_path / "results/tissue.csv")
    error = abs(np.interp(theirs.time, ours.time, ours.amount) - theirs.amount).max()
    assert error < 2e-4 * theirs.amount[0]
    summary = json.loads((tmp_path / "results/summary.json").read_text(encoding="utf-8"))
    assert abs(summary["mass_balance"]["error"]) < 1e-11


def against_krogh(cells, permeability):
    """The relative errors of the extraction, by two routes, and of the mean; then the notes."""
    side, radius, uptake, diffusivity = 100e-6, 3e-6, 0.05, 0.35 * 3.25e-10
    network = tube(speed=4e-3)
    if isinstance(cells, int):
        cells = (4, cells, cells)
    result = vt.simulate(
        network, **GRID, permeability=permeability, tissue_uptake=uptake, refine=2,
        tissue_box=around_tube(side), tissue_cells=cells, t_end=400, dt=20, frames=1,
    )  # fmt: skip
    inner, outer = np.sqrt(uptake / diffusivity) * np.array([radius, side / np.sqrt(np.pi)])
    # The concentration at the wall, for a unit flux from a unit length.
    at_wall = (k0(inner) * i1(outer) + i0(inner) * k1(outer)) / (
        2 * np.pi * 0.24 * diffusivity * inner * (k1(inner) * i1(outer) - i1(inner) * k1(outer))
    )
    conductance = 1 / (at_wall + 1 / (2 * np.pi * radius * permeability))
    lost = -np.expm1(-conductance * 200e-6 / network.flow[0])
    mean = lost * network.flow[0] / (uptake * 0.24 * side**2 * 200e-6)
    found = [result.summary["extraction_fraction"], result.segments.leaked.sum()]
    found.append(result.tissue.concentration.iloc[-1])
    return abs(np.divide(found, [lost, lost, mean]) - 1), " ".join(result.summary["notes"])


@pytest.mark.parametrize(
    ("cells", "permeability"),
    [(11, 3e-7), (16, 3e-7), (31, 1e-6), (60, 1e-6), (81, 1e-5), (81, 1e-3)],
)
def test_one_vessel_against_the_krogh_cylinder(cells, permeability):
    errors, notes = against_krogh(cells, permeability)
    assert errors.max() < 0.02
    assert permeability > 1e-6 or "more --tissue-cells" not in notes


@pytest.mark.parametrize(
    ("cells", "permeability"),
    [(10, 1e-6), (15, 1e-5), (40, 1e-5), (25, 1e-3), ((100, 51, 1), 3e-6)],
)
def test_a_note_says_where_cells_are_too_large_for_the_wall(cells, permeability):
    errors, notes = against_krogh(cells, permeability)
    estimate = int(re.search(r"wrong by up to about (\d+)%", notes)[1]) / 100
    assert 0.5 < errors.max() / estimate < 2


@pytest.mark.parametrize("permeability", [1e-10, 2e-6, 1e-2])
def test_the_mean_transit_time_counts_the_pores(solver, permeability):
    summary = vt.simulate(
        tube(), **GRID, permeability=permeability, tissue_box=around_tube(5e-5),
        tissue_cells=(6, 9, 8), t_end=10, dt=0.5,
    ).summary  # fmt: skip
    expected = (tube().volume + 0.24 * 5e-13) / tube().flow[0]
    assert summary["mean_transit_time"] == pytest.approx(expected, rel=1e-5)
    assert summary["extraction_fraction"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"permeability": 2e-6, "tissue_uptake": 0.1, "injection": "bolus", "bolus_duration": 1.3},
        {"permeability": 1e-2, "diffusivity": 1e-12, **WASHOUT},
        {
            "permeability": np.resize([0, 1e-6, 1e-4], len(BED.segments)),
            "carrier": "plasma",
            "dispersion": "taylor",
            "initial_tissue": 0.5,
            "tissue_box": [0, 0, 0, 9e-5, 2e-4, 1e-4],
        },
    ],
)
def test_both_solvers_agree_and_conserve(options, monkeypatch):
    runs = []
    for direct in (True, False):
        monkeypatch.setattr(solvers, "_is_quick_to_factorise", lambda *_, answer=direct: answer)
        runs.append(vt.simulate(BED, **GRID, tissue_cells=(9, 12, 10), t_end=10, dt=0.5, **options))
        assert abs(runs[-1].summary["mass_balance"]["error"]) < 1e-11
    direct, iterative = runs
    for name in ("concentration", "tissue_concentration", "shares"):
        np.testing.assert_allclose(getattr(iterative, name), getattr(direct, name), atol=1e-5)
    assert not np.array_equal(iterative.tissue_concentration, direct.tissue_concentration)


@pytest.mark.parametrize("permeability", [1e-6, 1e-2])
def test_cells_far_smaller_than_a_vessel_stay_in_range_and_converge(permeability):
    coarse, fine = (
        vt.simulate(
            tube(radius=8e-6), **GRID, **WASHOUT, permeability=permeability,
            tissue_box=around_tube(4e-5), tissue_cells=(2, cells, cells), t_end=10, dt=0.1,
        )
        for cells in (30, 90)
    )  # fmt: skip
    for field in (fine.concentration, fine.tissue_concentration):
        assert field.min() > -1e-7 and field.max() < 1 + 1e-7
    assert abs(fine.tissue.concentration - coarse.tissue.concentration).max() < 0.01
    assert fine.tissue.concentration.iloc[-1] < 0.5


def test_the_field_lies_where_the_vessel_is():
    result = vt.simulate(
        tube(length=5e-5), **GRID, permeability=1e-6, tissue_cells=(6, 5, 4), t_end=0.2, frames=1,
        tissue_box=[-25e-5, -3e-5, -5e-5, 5e-5, 7e-5, 3e-5],
    )  # fmt: skip
    field = result.tissue_concentration[-1]
    assert np.unravel_index(field.argmax(), field.shape) == (5, 1, 2)


def test_what_lies_outside_the_box_exchanges_nothing():
    half = around_tube(5e-5, 100e-6)
    result = vt.simulate(
        tube(), **GRID, permeability=1e-6, tissue_uptake=1e9, tissue_box=half, tissue_cells=3,
        diffusivity=0, refine=6, t_end=1, dt=0.1,
    )  # fmt: skip
    assert result.summary["extraction_fraction"] == pytest.approx(-np.expm1(-1 / 6), rel=1e-3)
    assert not result.segments.leaked[5:].any()
    assert any("50% of the vessels' length" in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    "tissue",
    [
        {"tissue": "grid", "tissue_box": around_tube(2e-5), "tissue_cells": (2, 25, 25)},
        {"tissue": "sleeve", "tissue_volume": 1e-15},
    ],
)
def test_explicit_steps_heed_the_tissue(tissue):
    options = {"method": "fvm", "permeability": 2e-5, "t_end": 1, "frames": 2}
    explicit = vt.simulate(tube(), stepping="explicit", **options, **tissue)
    implicit = vt.simulate(tube(), **options, **tissue)
    assert abs(explicit.tissue.concentration - implicit.tissue.concentration).max() < 3e-3
    assert abs(explicit.summary["mass_balance"]["error"]) < 1e-12

    limit = explicit.summary["explicit_limits"]["stability"]["dt"]
    alone = vt.simulate(tube(), stepping="explicit", **options).summary["explicit_limits"]
    assert limit < alone["stability"]["dt"] / 3
    options |= {"stepping": "explicit", "t_end": 2000 * limit, **tissue}
    assert abs(vt.simulate(tube(), dt=0.98 * limit, **options).concentration).max() < 1.5
    with pytest.raises(vt.VasctracerError, match="above the stability limit"):
        vt.simulate(tube(), dt=1.03 * limit, **options)
    with pytest.raises(vt.VasctracerError, match="blew up"):
        vt.simulate(tube(), dt=1.03 * limit, allow_unstable=True, **options)


def test_growing_steps_follow_both_the_first_pass_and_the_tail():
    options = {"tissue": "sleeve", "permeability": 3e-7, "injection": "bolus", "frames": 4}
    options |= {"bolus_duration": 0.3, "tissue_volume": 2e-12}
    exact = vt.simulate(tube(segments=80), method="exact", **options)
    growing = vt.simulate(tube(segments=80), method="fvm", refine=2, **options)
    assert growing.summary["longest_dt"] > 100 * growing.summary["dt"]
    assert abs(growing.outlet.concentration - exact.outlet.concentration).max() < 0.08
    tail = exact.tissue.time > 5
    np.testing.assert_allclose(growing.tissue[tail], exact.tissue[tail], rtol=0.01)
    assert abs(growing.summary["mass_balance"]["error"]) < 1e-11


@pytest.mark.parametrize("tissue", ["sleeve", "grid"])
@pytest.mark.parametrize("diffusivity", [0, 3e-10])
def test_a_vessel_without_flow_holds_what_it_takes_from_the_tissue(tissue, diffusivity):
    network = tangle(1)
    result = vt.simulate(
        network, method="fvm", tissue=tissue, diffusivity=diffusivity, permeability=1e-5,
        t_end=2, dt=0.1, **WASHOUT,
    )  # fmt: skip
    assert result.concentration[-1, network.flow == 0].min() > 0
    assert abs(result.summary["mass_balance"]["error"]) < 1e-11


def test_a_box_that_cuts_the_wall_says_how_much_is_lost():
    options = {**GRID, "permeability": 1e-8, "tissue_uptake": 1e3, "tissue_cells": 2, "t_end": 1}
    wide, thin = (
        vt.simulate(tube(), tissue_box=[0, -1e-5, -z, 2e-4, 1e-5, z], **options).summary
        for z in (1e-5, 1.7e-6)
    )
    # A circle of radius 3 has 38% of its length within ±1.7, and 8 of its 20 points.
    assert thin["extraction_fraction"] / wide["extraction_fraction"] == pytest.approx(0.4, rel=0.01)
    assert any(note.startswith("60% of the wall") for note in thin["notes"])
    assert not any("sticks out" in note for note in wide["notes"])
    with pytest.raises(vt.VasctracerError, match="No leaky wall"):
        vt.simulate(tube(), tissue_box=around_tube(2e-6), **options)


@pytest.mark.parametrize("still", [{"diffusivity": 0}, {"tortuosity": 1e-12}])
def test_a_tissue_without_diffusion_gets_a_warning(still):
    result = vt.simulate(BED, **GRID, permeability=1e-6, tissue_cells=5, t_end=1, dt=0.1, **still)
    assert any("hardly diffuses" in warning for warning in result.summary["warnings"])
