"""What `compare` and `study` measure with a tissue."""

import numpy as np
import pytest
from writers.tissues import options, vessel

import vasctracer as vt


def test_the_error_of_sleeves_is_weighted_by_their_length():
    comparison = vt.compare(vessel(), particles=2000, **options("sleeve"))
    table, results = comparison.table.set_index("method"), comparison.results
    difference = abs(results["fvm"].tissue_concentration - results["exact"].tissue_concentration)
    assert comparison.reference == "exact"
    assert table.tissue_error["fvm"] == pytest.approx(np.max(difference @ [6, 4, 4]) / 14)


def test_a_grid_is_compared_with_finer_vessels():
    comparison = vt.compare(vessel(), refine=1, **options("grid") | {"t_end": 10})
    assert list(comparison.results) == ["fvm", "fvm_refined"]
    assert comparison.results["fvm_refined"].summary["refine"] == 3
    assert any("Left out particles" in note for note in comparison.summary["notes"])


def test_a_timestep_is_recommended_only_if_the_tissue_is_right_too():
    # Behind a nearly tight wall, the vessels hardly feel the error of a fast uptake.
    washout = {"injection": "none", "initial_tissue": 1, "tissue_uptake": 1, "permeability": 1e-9}
    study = vt.study(
        vessel(), dt=[0.01, 1], particles=1000, **options("sleeve") | washout | {"t_end": 2}
    )
    runs = study.table[study.table.method == "fvm-implicit"].set_index("dt")
    assert runs.loc[1, ["outlet_error", "field_error"]].max() < 0.02
    assert runs.tissue_error[1] == pytest.approx(0.5 - np.exp(-1), rel=0.01)
    assert study.recommended["fvm-implicit"] == 0.01


@pytest.mark.parametrize("initial", [1, 1e-3])
def test_a_tolerance_near_the_highest_concentration_gets_a_warning(initial):
    washout = {"injection": "none", "initial_tissue": initial, "t_end": 2}
    study = vt.study(vessel(), dt=[0.5], particles=100, **options("sleeve") | washout)
    warned = any("give --tolerance 2e-05" in warning for warning in study.summary["warnings"])
    assert warned == (initial < 1)
