"""Results with tissue must open for ever. Never write these again: add new ones.

They come from these commands, less `report.html` and `view.py`.

    vasctracer simulate fork.vtk --method exact --t-end 4 --frames 2 --permeability 1e-5 \
        --tissue sleeve --tissue-volume 2e-13 --tissue-uptake 0.1
    vasctracer simulate fork.vtk --method fvm --t-end 4 --frames 2 --dt 0.05 --permeability 1e-5 \
        --tissue grid --tissue-box 0,-1e-4,-3e-5,2e-4,8e-5,5e-5 --tissue-cells 2,3,4 \
        --injection none --initial-tissue 2
"""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import vasctracer as vt

STORED = Path(__file__).parent

SHAPES = {"sleeve": (3, 4), "grid": (3, 2, 3, 4)}
# By the frame, and then the segment or the cell. Segment 1 shows the values of segment 3.
VALUES = {
    "sleeve": {
        (0, 0): 0,
        (1, 0): 0.776367507311927,
        (2, 1): 0.5049105313688367,
        (2, 2): 0.7084186146832933,
        (2, 3): 0.5049105313688367,
    },
    "grid": {
        (0, 0, 0, 0): 2,
        (1, 1, 2, 3): 1.9850295415695125,
        (2, 0, 1, 1): 1.0941856647405848,
        (2, 1, 0, 1): 1.8023077248179489,
    },
}
MIDDLE_ROW = {
    "sleeve": {"time": 2, "concentration": 0.4765085082274341, "amount": 2.2872408394916836e-14},
    "grid": {"time": 2, "concentration": 1.9055619427621477, "amount": 1.3171244148371967e-12},
}

pytestmark = pytest.mark.parametrize("model", SHAPES)


def assert_is_whole(result, model):
    field = result.tissue_concentration
    assert (result.summary["format_version"], result.summary["tissue"]) == (1, model)
    assert (field.shape, len(result.tissue)) == (SHAPES[model], 201)
    assert {place: field[place] for place in VALUES[model]} == VALUES[model]
    assert result.tissue.iloc[100].to_dict() == MIDDLE_ROW[model]
    assert result.tissue_concentration_error is None


def test_a_result_opens_whole_and_can_be_saved_again(tmp_path, model):
    result = vt.load_result(STORED / f"format-1-{model}")
    assert_is_whole(result, model)
    result.save(tmp_path)
    assert_is_whole(vt.load_result(tmp_path), model)


def test_the_stored_command_repeats_the_run(cli, tmp_path, model):
    shutil.copy(STORED / "format-1-inputs/fork.vtk", tmp_path)
    stored = vt.load_result(STORED / f"format-1-{model}")
    run = cli(*shlex.split(stored.summary["command"])[1:])
    assert run.code == 0, run.err
    found = vt.load_result("results").tissue_concentration
    np.testing.assert_allclose(found, stored.tissue_concentration, rtol=0, atol=1e-5)
