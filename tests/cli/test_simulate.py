"""`vasctracer simulate` from a file to its results."""

import json
import shlex
import signal
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from networks import tangle, tube
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import vasctracer as vt
from vasctracer.writers import polydata

QUICK = ("--particles", "2e3", "--dt", 0.01)


@pytest.fixture
def file(tmp_path):
    polydata.write_network(tmp_path / "my network.vtp", tangle(1))
    return tmp_path / "my network.vtp"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_files_are_as_documented(cli, file):
    run = cli("simulate", file, *QUICK, "--t-end", 1, "--frames", 3)
    assert run.code == 0
    assert "Mean transit time" in run.out
    steps = list(ElementTree.parse("results/concentration.pvd").iter("DataSet"))
    assert [float(step.get("timestep")) for step in steps] == [0, 1 / 3, 2 / 3, 1]

    reader = vtkXMLPolyDataReader()
    reader.SetFileName(f"results/{steps[-1].get('file')}")
    reader.Update()
    frame, network = reader.GetOutput(), tangle(1)
    lines = vtk_to_numpy(frame.GetLines().GetConnectivityArray())
    np.testing.assert_array_equal(lines.reshape(-1, 2), network.segments)
    expected = vt.simulate(vt.read_network(file), particles=2000, dt=0.01, t_end=1, frames=3)
    for name, values in [("concentration", expected.concentration[-1]), ("radius", network.radius)]:
        np.testing.assert_array_equal(vtk_to_numpy(frame.GetCellData().GetArray(name)), values)
    outlet = pd.read_csv("results/outlet.csv")
    assert list(outlet) == ["time", "concentration", "concentration_error"]
    np.testing.assert_allclose(outlet["time"], np.linspace(0, 1, 201))


def test_defaults_are_printed_and_the_summary_repeats_the_run(cli, file):
    run = cli("simulate", file, "--seed", 7, "--permeability", 1e-6, "--frames", 2)
    summary = json.loads(Path("results/summary.json").read_text())
    for key in ("dt", "particles", "t_end"):
        assert f"--{key.replace('_', '-')} {summary[key]:g}" in run.err
    assert summary["network"] == json.loads(cli("info", file, "--json").out)
    assert cli(*shlex.split(summary["command"])[1:], "--out", "again").code == 0
    assert Path("again/outlet.csv").read_bytes() == Path("results/outlet.csv").read_bytes()


@pytest.mark.parametrize("options", [{"paths": 9, "particles": 500}, {"method": "fvm"}])
def test_a_result_loads_as_it_was_saved(tmp_path, options):
    network = replace(tangle(1), arrays={'a"<b>&µ': np.arange(len(tangle(1).segments)) * 1e-8})
    saved = vt.simulate(network, frames=4, permeability='a"<b>&µ', **options)
    saved.save(tmp_path)
    loaded = vt.load_result(tmp_path)
    for field in fields(saved):
        before, after = getattr(saved, field.name), getattr(loaded, field.name)
        if isinstance(before, pd.DataFrame):
            pd.testing.assert_frame_equal(after, before, check_exact=True)
        elif isinstance(before, vt.Network):
            for part in fields(before):
                np.testing.assert_equal(getattr(after, part.name), getattr(before, part.name))
        else:
            np.testing.assert_equal(after, before)


@pytest.mark.parametrize("name", ["outlet.csv", "summary.json", "frames/concentration_0001.vtp"])
def test_damaged_results_are_refused(tmp_path, name):
    vt.simulate(tube(), particles=100, frames=2).save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:700])
    with pytest.raises(vt.VasctracerError, match=r"damaged|cut short"):
        vt.load_result(tmp_path)


def test_a_new_run_leaves_no_stale_frames_and_keeps_what_is_not_ours(cli, file):
    cli("simulate", file, *QUICK, "--frames", 5, "--paths", 3)
    for name in ("notes.txt", "frames/concentration_0099.vtp"):
        Path("results", name).write_text("mine")
    assert cli("simulate", file, *QUICK, "--frames", 1).code == 0
    frames = sorted(path.stem for path in Path("results/frames").iterdir())
    assert frames == ["concentration_0000", "concentration_0001", "concentration_0099"]
    assert Path("results/notes.txt").read_text() == "mine"
    assert not Path("results/particles.pvd").exists()


def test_someone_elses_file_is_never_overwritten(cli, file):
    Path("outlet.csv").write_text("mine")
    run = cli("simulate", file, *QUICK, "--out", ".")
    assert (run.code, Path("outlet.csv").read_text()) == (1, "mine")
    assert "outlet.csv is in the way" in run.err


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
@pytest.mark.parametrize("move", [0, 3, 12, 20])
def test_a_failure_while_saving_leaves_earlier_results_whole(cli, file, monkeypatch, failure, move):
    cli("simulate", file, *QUICK, "--frames", 3)
    before, moves, rename = contents(Path("results")), iter(range(1000)), Path.replace

    def flaky(source, target):
        if next(moves) == move:
            raise failure
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    assert cli("simulate", file, *QUICK, "--frames", 6, "--seed", 1).code != 0
    assert contents(Path("results")) == before


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--dt", -1), ("--dt", "nan"), ("--t-end", 0), ("--t-end", "inf"), ("--frames", 0),
        ("--frames", 10**9), ("--particles", 0), ("--particles", 2.5), ("--particles", 1e30),
        ("--diffusivity", -1e-9), ("--scheme", "best"), ("--method", "magic"), ("--seed", -1),
        ("--threads", 0), ("--device", "tpu"), ("--injection", "absent.csv"),
        ("--injection", "bolus"), ("--bolus-duration", 1), ("--permeability", -1),
        ("--permeability", "absent"), ("--inlets", "0"), ("--inlets", "a"), ("--refine", 99),
    ],
)  # fmt: skip
def test_a_senseless_option_gets_a_short_error_that_names_it(cli, file, option, value):
    run = cli("simulate", file, option, value)
    assert run.code == 1
    last = run.err.splitlines()[-1]
    assert last.startswith("error: ")
    assert option in last
    assert not Path("results").exists()


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "vasctracer", "simulate", "--help"]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"vtk", "vtkmodules", "scipy", "pandas", "matplotlib", "numpy"}


def test_doctor_proves_each_cpu_build_and_notices_a_wrong_one(cli, monkeypatch):
    run = cli("doctor")
    assert run.code == 0
    assert all(" works " in line for line in run.out.splitlines() if line.startswith("cpu"))
    monkeypatch.setattr("vasctracer.backends.cpu.BUILDS", ["portable"])
    monkeypatch.setattr("vasctracer.backends.cpu.Cpu.launch", lambda *_: None)
    run = cli("doctor")
    assert (run.code, "FAILS" in run.out) == (1, True)


def test_being_terminated_while_saving_leaves_nothing_behind(cli, file, monkeypatch):
    monkeypatch.setattr(
        polydata, "write_network", lambda *_, **__: signal.raise_signal(signal.SIGTERM)
    )
    assert cli("simulate", file, *QUICK).code == 143
    assert not list(Path("results").iterdir())
