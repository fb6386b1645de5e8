"""The defaults of the tissue, and what is refused."""

import numpy as np
import pytest
from networks import bed, pose, tube

import vasctracer as vt
from vasctracer.writers.polydata import write_network

BED = bed(3, side=4)
GRID = ("--method", "fvm", "--tissue", "grid")


@pytest.fixture
def saved(tmp_path):
    write_network(tmp_path / "bed.vtp", BED)
    write_network(tmp_path / "tube.vtp", tube())


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--tissue", "sleeve", "--porosity", 0), "--porosity"),
        (("--tissue", "sleeve", "--porosity", 24), "--porosity"),
        (("--tissue", "sleeve", "--porosity", "nan"), "--porosity"),
        (("--tissue", "sleeve", "--tissue-volume", -1), "--tissue-volume"),
        (("--tissue", "sleeve", "--tissue-uptake", -1), "--tissue-uptake"),
        (("--initial-tissue", 1), "Give --tissue sleeve or --tissue grid"),
        (("--tissue", "grid"), "--method fvm"),
        (("--tissue", "grid", "--method", "exact"), "--tissue sleeve"),
        ((*GRID, "--tortuosity", 1.6), "give 1/λ² = 0.391"),
        ((*GRID, "--tissue-box", "1,1,1,2,2,2"), "misses every vessel of bed.vtp"),
        ((*GRID, "--tissue-box", "0,0,0,1e-4,1e-4"), "--tissue-box"),
        ((*GRID, "--tissue-box", "0,0,0,1e-4,0,1e-4"), "--tissue-box"),
        ((*GRID, "--tissue-cells", "4,4"), "--tissue-cells"),
        ((*GRID, "--tissue-cells", 0), "--tissue-cells"),
        ((*GRID, "--tissue-cells", 5000), "Lower --tissue-cells"),
        ((*GRID, "--tissue-cells", 300), "--frames 17 or fewer"),
    ],
)
def test_bad_input_is_refused_in_a_few_words(cli, saved, tmp_path, words, complaint):
    run = cli("simulate", "bed.vtp", *words)
    assert run.code and complaint in " ".join(run.err.split())
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(("tissue", "remedy"), [("sleeve", "volume"), ("grid", "box")])
def test_a_flat_network_does_not_tell_the_size_of_its_tissue(cli, saved, tissue, remedy):
    run = cli("simulate", "tube.vtp", "--method", "fvm", "--tissue", tissue)
    assert "is flat along" in run.err and f"--tissue-{remedy}" in run.err


def test_a_grid_beyond_the_free_memory_is_refused(monkeypatch):
    monkeypatch.setattr("vasctracer.methods.fvm.tissue.usable_memory", lambda: 2**29)
    with pytest.raises(vt.VasctracerError, match=r"1,000,000 cells would need about 1\.\d+ GiB"):
        vt.simulate(BED, method="fvm", tissue="grid", tissue_cells=100)


def test_the_defaults_come_from_the_networks_box():
    corners = np.array([BED.points.min(axis=0), BED.points.max(axis=0)])
    used = BED.points[np.unique(BED.segments[BED.kept])]
    assert np.array_equal(corners, [used.min(axis=0), used.max(axis=0)])
    volume = pose(BED, tissue="sleeve").keywords["tissue_volume"]
    assert volume == pytest.approx(np.ptp(corners, axis=0).prod(), rel=1e-12)
    box = pose(BED, tissue="grid").tissue
    assert np.array_equal(box.corners, corners)
    assert box.spacing.max() < min(1.1 * box.spacing.min(), 40e-6 / 3)


def test_options_without_effect_are_named():
    options = {"method": "exact", "frames": 1}
    notes = vt.simulate(BED, tissue_uptake=1, **options).summary["notes"]
    assert "--tissue-uptake has no effect with --tissue sink." in notes
    result = vt.simulate(BED, injection="none", **options)
    assert not result.concentration.any() and result.tissue is None
    assert any("there is no tracer" in warning for warning in result.summary["warnings"])


def test_a_thick_wall_has_more_area_for_a_sink_too():
    thick, leaky = (
        vt.simulate(tube(), method="exact", frames=1, **options).summary["extraction_fraction"]
        for options in ({"permeability": 1e-6, "wall_thickness": 3e-6}, {"permeability": 2e-6})
    )
    assert thick == pytest.approx(leaky, rel=1e-12)
