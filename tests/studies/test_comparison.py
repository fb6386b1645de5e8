import json
import shlex

import numpy as np
import pandas as pd
import pytest
from networks import cortex, tangle, tube
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import vasctracer as vt
from vasctracer.writers.comparison import FILES
from vasctracer.writers.polydata import write_network


@pytest.fixture(scope="module")
def comparison():
    return vt.compare(tangle(0), particles=20_000, t_end=1.0, frames=4, diffusivity=2.5e-9)


def test_errors_follow_their_definitions(comparison):
    network, truth = comparison.network, comparison.results["exact"]
    volume = np.pi * network.radius**2 * network.length
    assert list(comparison.table.method) == ["particles", "fvm", "exact"]
    for row in comparison.table.itertuples():
        fields = comparison.results[row.method].concentration
        outlet = comparison.outlet[row.method] - truth.outlet.concentration
        by_frame = np.abs(fields - truth.concentration) @ volume / volume.sum()
        assert row.outlet_error == pytest.approx(outlet.abs().max())
        assert row.field_error == pytest.approx(by_frame.max())
        assert row.mean_transit_time == pytest.approx(truth.summary["mean_transit_time"], rel=0.05)


def test_the_series_holds_each_field_and_its_difference(comparison, tmp_path):
    comparison.save(tmp_path)
    assert all((tmp_path / name).stat().st_size for name in FILES)
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "frames/compare_0002.vtp"))
    reader.Update()
    cells = reader.GetOutput().GetCellData()
    fields = {name: result.concentration[2] for name, result in comparison.results.items()}
    fields |= {f"{m}_difference": fields[m] - fields["exact"] for m in ("particles", "fvm")}
    for name, values in fields.items():
        assert np.array_equal(vtk_to_numpy(cells.GetArray(name)), values)
    assert json.loads((tmp_path / "compare.json").read_text()) == comparison.summary


def test_it_shares_a_folder_with_simulate(comparison, tmp_path):
    comparison.results["fvm"].save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")}
    before[tmp_path / "report-simulate.html"] = before.pop(tmp_path / "report.html")
    comparison.save(tmp_path)
    assert {path: path.read_bytes() for path in before} == before


def test_dumux_has_its_known_error_on_the_cortex(shared):
    table = vt.compare(cortex(shared), particles=1000, dt=1e-3, t_end=2.0, frames=10).table
    dumux = pd.read_csv(shared / "dumux/tracer_r0_dt1e-3_outlet.csv").outlet
    exact = pd.read_csv(shared / "dumux/exact_outlet.csv").concentration
    assert table.outlet_error[1] == pytest.approx((dumux - exact).abs().max(), abs=1e-6)


def test_without_diffusion_the_reference_is_refined_finite_volumes():
    found = vt.compare(tube(), diffusivity=0, particles=2000, t_end=0.4, frames=4)
    assert found.reference == found.summary["reference"] == "fvm_refined"
    assert any("against finite volumes with --refine" in w for w in found.summary["warnings"])
    filled = np.clip(np.outer(np.linspace(0, 0.4, 5), np.full(10, 20)) - np.arange(10), 0, 1)
    error = np.abs(found.results["fvm_refined"].concentration - filled).mean(axis=1).max()
    assert 0.2 < found.summary["reference_error"] / error < 5


def test_the_command_in_the_summary_repeats_the_run(cli, tmp_path):
    write_network(tmp_path / "tube.vtp", tube())
    first = cli("compare", "tube.vtp", "--particles", "2e3", "--frames", 2, "--refine", 1)
    assert first.code == 0
    assert "outlet error" in first.out
    command = json.loads((tmp_path / "results/compare.json").read_text())["command"]
    assert cli(*shlex.split(command)[1:], "--out", "again").code == 0
    one, other = (pd.read_csv(f"{folder}/compare_outlet.csv") for folder in ("results", "again"))
    assert one.equals(other)


def test_a_file_in_the_way_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "compare.csv").write_text("mine")
    refused = cli("compare", "missing.vtp", "--out", tmp_path)
    assert refused.code
    assert "compare.csv is in the way" in refused.err
