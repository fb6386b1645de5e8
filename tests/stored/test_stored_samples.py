"""Files that release 0.1.0 wrote must work for ever. Never write them again: add new ones.

They come from these commands, less `report.html` and `view.py`. The boundary file was then
filled in.

    vasctracer simulate fork.vtk --method fvm --t-end 1 --frames 2 --dt 0.01 --refine 1
    vasctracer simulate fork.vtk --method exact --t-end 1 --frames 2 --permeability 1e-6 \
        --injection bolus --bolus-duration 0.6
    vasctracer convert fork.vtk converted.vtp
    vasctracer info converted.vtp --write-boundary boundary.csv
"""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vasctracer as vt

STORED = Path(__file__).parent
INPUTS = STORED / "format-1-inputs"

# Segment 1 has no length, and shows the values of segment 3.
FORK = {
    "points": [[0, 0, 0], [1e-4, 0, 0], [1e-4, 0, 0], [1.8e-4, 6e-5, 0], [1.6e-4, -8e-5, 0]],
    "point_ids": [0, 1, 2, 3, 4],
    "segments": [[0, 1], [1, 2], [2, 3], [4, 2]],
    "radius": [4e-6, 4e-6, 3e-6, 2.5e-6],
    "length": [1e-4, 0, 1e-4, 1e-4],
    "flow": [2e-14, 0, 1.5e-14, -5e-15],
    "supply": [2e-14, 0, 0, -1.5e-14, -5e-15],
    "kept": [True, False, True, True],
}
OPTIONS = {
    "fvm": {"dt": 0.01, "refine": 1},
    "exact": {"permeability": 1e-6, "injection": "bolus", "bolus_duration": 0.6},
}
CONCENTRATION = {
    "fvm": [
        [0, 0, 0, 0],
        [0.9350422258451071, 0.517333985883303, 0.7227141142248635, 0.517333985883303],
        [0.9971650278546142, 0.9060282682932199, 0.9802445590342587, 0.9060282682932199],
    ],
    "exact": [
        [0, 0, 0, 0],
        [0.9388120181425051, 0.5128248934073365, 0.822144741948706, 0.5128248934073365],
        [3.768949384919118e-06, 0.4346719894676089, 0.1793189012351686, 0.4346719894676089],
    ],
}
# A table, a column, a row, and the value there in the results of fvm and of exact.
CELLS = [
    ("outlet", "time", 100, 0.5, 0.5),
    ("outlet", "concentration", 100, 0.5878561298521131, 0.5468812321243081),
    ("breakthrough", "outlet_3", 100, 0.654273848101878, 0.7264133814922674),
    ("breakthrough", "outlet_4", 100, 0.38860297510281827, 0.008284784020431396),
    ("transit", "distribution", 100, 0.5878561298521131, 0.546881232124308),
    ("transit", "density", 100, 1.422381453249777, 1.8022606010060684),
    ("transit", "residue", 100, 0.4121438701478869, 0.21738168297912794),
    ("shares", "inlet", 1, 0, 0),
    ("shares", "outlet", 1, 4, 4),
    ("shares", "share", 1, 0.25, 0.16164661748247156),
    ("segments", "arrival_time", 2, 0.3947346159539283, 0.34504429626198063),
]
SUMMARY = {
    "fvm": {"mean_transit_time": 0.4908738521234052, "steps": 100},
    "exact": {"mean_transit_time": 0.48287143188993875, "extraction_fraction": 0.255365770853839},
}
TABLES = {"outlet": 201, "breakthrough": 201, "transit": 201, "shares": 2, "segments": 4}

each_method = pytest.mark.parametrize("method", OPTIONS)


def assert_is_the_fork(network, tolerance=0.0):
    for name, expected in FORK.items():
        np.testing.assert_allclose(getattr(network, name), expected, rtol=tolerance, err_msg=name)
    assert network.arrays["haematocrit"].tolist() == [0.4, 0.4, 0.45, 0.25]


def assert_is_whole(result, method):
    assert_is_the_fork(result.network)
    assert result.network.describe()["file"] == "fork.vtk"
    assert result.times.tolist() == [0, 0.5, 1]
    assert result.concentration.tolist() == CONCENTRATION[method]
    assert result.concentration_error is None and result.paths is None
    assert result.tissue is result.tissue_concentration is result.tissue_concentration_error is None
    assert {name: len(getattr(result, name)) for name in TABLES} == TABLES
    for table, column, row, fvm, exact in CELLS:
        assert getattr(result, table)[column][row] == (fvm if method == "fvm" else exact), column
    if method == "exact":
        leaked = [0.11797459742988423, 0, 0.07799903826728395, 0.05939213515667078]
        assert result.segments["leaked"].tolist() == leaked
    expected = {"method": method} | OPTIONS[method] | SUMMARY[method]
    assert {key: result.summary[key] for key in expected} == expected


@each_method
def test_a_result_opens_whole(method):
    folder = STORED / f"format-1-{method}"
    result = vt.load_result(folder)
    assert_is_whole(result, method)
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["format_version"] == 1
    assert {key: result.summary[key] for key in summary} == summary


@each_method
def test_a_loaded_result_can_be_saved_again(tmp_path, method):
    result = vt.load_result(STORED / f"format-1-{method}")
    result.save(tmp_path / "again")
    again = vt.load_result(tmp_path / "again")
    assert_is_whole(again, method)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name), check_exact=True)
    assert (tmp_path / "again/report.html").is_file()


@each_method
def test_a_loaded_network_can_be_simulated_again(method):
    network = vt.load_result(STORED / f"format-1-{method}").network
    result = vt.simulate(network, method=method, t_end=1, frames=2, **OPTIONS[method])
    np.testing.assert_allclose(result.concentration, CONCENTRATION[method], rtol=0, atol=1e-6)
    assert {key: result.summary[key] for key in SUMMARY[method]} == pytest.approx(SUMMARY[method])


@each_method
def test_the_stored_command_repeats_the_run(cli, tmp_path, method):
    shutil.copy(INPUTS / "fork.vtk", tmp_path)
    command = vt.load_result(STORED / f"format-1-{method}").summary["command"]
    run = cli(*shlex.split(command)[1:])
    assert run.code == 0, run.err
    found = vt.load_result("results").concentration
    np.testing.assert_allclose(found, CONCENTRATION[method], rtol=0, atol=1e-6)


def test_a_new_run_replaces_the_stored_files_and_no_others(cli, tmp_path):
    folder = shutil.copytree(STORED / "format-1-fvm", tmp_path / "results")
    (folder / "frames/mine.txt").write_text("mine", encoding="utf-8")
    run = cli("simulate", INPUTS / "converted.vtp", "--method", "exact", "--frames", 1)
    assert run.code == 0, run.err
    assert vt.load_result(folder).summary["method"] == "exact"
    frames = sorted(path.name for path in (folder / "frames").iterdir())
    assert frames == ["concentration_0000.vtp", "concentration_0001.vtp", "mine.txt"]


def test_a_converted_network_opens_whole_with_no_guess():
    network = vt.read_network(INPUTS / "converted.vtp")
    assert_is_the_fork(network, tolerance=1e-12)
    facts = network.describe()
    assert not facts["warnings"] and not any("ssumed" in note for note in facts["notes"])


def test_a_converted_network_solves_with_its_boundary_file_and_haematocrit():
    network = vt.read_network(INPUTS / "converted.vtp", boundary=INPUTS / "boundary.csv")
    expected = [3e-14, 0, 1.9106077933374417e-14, -1.0893922066625599e-14]
    np.testing.assert_allclose(network.flow, expected, rtol=1e-9)


def test_a_boundary_file_gives_poiseuilles_flow_on_the_command_line(cli):
    options = "--boundary", INPUTS / "boundary.csv", "--viscosity", 2e-3, "--method", "exact"
    run = cli("simulate", INPUTS / "converted.vtp", *options, "--frames", 1)
    assert run.code == 0, run.err
    # 3e-14 m³/s enter, and the narrow outlet is held 50 Pa above the wide one.
    wide, narrow = 8 * 2e-3 * 1e-4 / (np.pi * np.array([3e-6, 2.5e-6]) ** 4)
    to_wide = (3e-14 * narrow + 50) / (wide + narrow)
    flow = vt.load_result("results").network.flow
    np.testing.assert_allclose(flow, [3e-14, 0, to_wide, to_wide - 3e-14], rtol=1e-9)
