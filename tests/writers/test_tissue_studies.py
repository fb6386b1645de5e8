"""The files of `compare` and `study` with tissue."""

import numpy as np
import pandas as pd
import pytest
from writers.tissues import MODELS, options, vessel

import vasctracer as vt
from vasctracer.readers.formats.vtk import read_own

COLUMNS = {
    "sleeve": ["time", "particles", "fvm", "exact", "particles_error"],
    "grid": ["time", "fvm", "fvm_refined"],
}


def few(model):
    return options(model) | {"t_end": 20} | ({"particles": 1000} if model == "sleeve" else {})


@pytest.mark.parametrize("model", MODELS)
def test_a_comparison_holds_the_tissue_of_each_method(tmp_path, model):
    comparison = vt.compare(vessel(), **few(model))
    comparison.save(tmp_path)
    results, reference = comparison.results, comparison.results[comparison.reference]
    curves = pd.read_csv(tmp_path / "compare_tissue.csv")
    assert list(curves) == COLUMNS[model]
    for name, result in results.items():
        np.testing.assert_allclose(curves[name], result.tissue.concentration, rtol=1e-12)

    frame = read_own(tmp_path / "frames/compare_0001.vtp").segment_arrays
    if model == "sleeve":
        sleeves = results["fvm"].tissue_concentration[1]
        np.testing.assert_array_equal(frame["fvm_tissue"], sleeves)
        difference = sleeves - reference.tissue_concentration[1]
        np.testing.assert_array_equal(frame["fvm_tissue_difference"], difference)
    else:
        assert not any("tissue" in name for name in frame)

    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in (">tissue error<", ">Tissue curves<"))
    assert ('class="slice"' in report) == (model == "grid")


@pytest.mark.parametrize("model", MODELS)
def test_a_study_shows_the_tissues_error(tmp_path, model):
    study = vt.study(vessel(), dt=[0.05, 0.5], **few(model))
    study.save(tmp_path)
    saved = pd.read_csv(tmp_path / "study.csv")
    np.testing.assert_allclose(saved.tissue_error, study.table.tissue_error, rtol=1e-12)
    assert ">tissue error<" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_users_file_stops_only_a_comparison_with_tissue(cli, tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/compare_tissue.csv").write_text("mine", encoding="utf-8")
    # The folder is checked first, so the missing network shows that the check has passed.
    assert "is in the way" in cli("compare", "absent.vtp", "--tissue", "sleeve").err
    assert "absent.vtp" in cli("compare", "absent.vtp").err
