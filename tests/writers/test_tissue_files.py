"""The files of a result with tissue: what other programs read, and what `load_result` does."""

import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader
from writers.tissues import BOX, MODELS, in_tissue, vessel, with_errors

import vasctracer as vt
from vasctracer.writers.appearance import appearance
from vasctracer.writers.numbers import key_numbers
from vasctracer.writers.polydata import write_network
from vasctracer.writers.switch import files_in

SINK = ("--permeability", 1e-6, "--method", "fvm", "--t-end", 1, "--dt", 0.5, "--frames", 2)
SLEEVE = (*SINK, "--tissue", "sleeve", "--tissue-volume", 1e-12)
GRID = (*SINK, "--tissue", "grid", "--tissue-cells", 2, f"--tissue-box={','.join(map(str, BOX))}")


def read(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.fixture
def simulate(cli, tmp_path):
    write_network(tmp_path / "vessel.vtp", vessel())
    return lambda *options: cli("simulate", "vessel.vtp", *options)


def test_vtk_finds_each_cell_of_a_grid_in_its_place(tmp_path):
    cells = np.arange(72.0).reshape(3, 4, 3, 2)
    replace(in_tissue("grid"), tissue_concentration=cells).save(tmp_path)
    steps = list(ElementTree.parse(tmp_path / "tissue.pvd").iter("DataSet"))
    assert [float(step.get("timestep")) for step in steps] == [0, 50, 100]
    assert steps[1].get("file") == "frames/tissue_0001.vti"

    image = read(vtkXMLImageDataReader(), tmp_path / steps[1].get("file"))
    assert image.GetBounds() == pytest.approx(np.reshape(BOX, (2, 3)).T.ravel(), rel=1e-12, abs=0)
    values = vtk_to_numpy(image.GetCellData().GetArray("concentration"))
    assert len(values) == 24
    for cell, value in enumerate(values):
        lowest = np.array(image.GetCell(cell).GetBounds()[::2])
        assert value == cells[1, *np.rint((lowest - BOX[:3]) / 4e-5).astype(int)]


def test_each_frame_holds_its_sleeves(tmp_path):
    result = with_errors(in_tissue("sleeve"))
    result.save(tmp_path)
    frame = read(vtkXMLPolyDataReader(), tmp_path / "frames/concentration_0001.vtp").GetCellData()
    for name in ("tissue_concentration", "tissue_concentration_error"):
        np.testing.assert_array_equal(vtk_to_numpy(frame.GetArray(name)), getattr(result, name)[1])
    assert frame.GetScalars().GetName() == "concentration"
    heading = (tmp_path / "tissue.csv").read_text(encoding="utf-8").splitlines()[0]
    assert heading == "time,concentration,concentration_error,amount"
    assert not (tmp_path / "tissue.pvd").exists()


@pytest.mark.parametrize("model", [*MODELS, "sampled"])
def test_the_tissue_is_loaded_bit_for_bit_and_can_be_saved_again(tmp_path, model):
    result = with_errors(in_tissue("sleeve")) if model == "sampled" else in_tissue(model)
    result.save(tmp_path / "first")
    vt.load_result(tmp_path / "first").save(tmp_path / "second")
    loaded = vt.load_result(tmp_path / "second")
    pd.testing.assert_frame_equal(loaded.tissue, result.tissue, check_exact=True)
    for name in ("tissue_concentration", "tissue_concentration_error"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))
    assert (loaded.tissue_concentration_error is None) == (model != "sampled")


def changed(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "halved": changed(lambda data: data[: len(data) // 2]),
    "empty": changed(lambda _: b""),
    "renamed": changed(lambda data: data.replace(b"concentration", b"c")),
    "no rows": changed(lambda data: data.splitlines(True)[0]),
    "a row lost": changed(lambda data: b"".join(np.delete(data.splitlines(True), 5))),
    "enlarged": changed(lambda data: data.replace(b"0 4 0 3", b"0 400000 0 300000")),
    "zeroed": changed(lambda data: data[:-130] + bytes(90) + data[-40:]),
}


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *(("tissue.csv", d) for d in ("missing", "halved", "empty", "renamed", "no rows")),
        ("tissue.csv", "a row lost"),
        *(("tissue.pvd", d) for d in ("missing", "halved")),
        *(("frames/tissue_0000.vti", d) for d in ("missing", "halved", "empty", "renamed")),
        ("frames/tissue_0001.vti", "enlarged"),
        ("frames/tissue_0000.vti", "zeroed"),
    ],
)
def test_a_damaged_file_of_the_tissue_is_named(tmp_path, name, damage):
    in_tissue("grid", initial_tissue=0.5).save(tmp_path)
    DAMAGE[damage](tmp_path / name)
    with pytest.raises(vt.VasctracerError, match=name.removeprefix("frames/")):
        vt.load_result(tmp_path)


def test_a_frame_without_its_sleeves_is_named(tmp_path):
    in_tissue("sleeve").save(tmp_path / "sleeve")
    in_tissue("grid").save(tmp_path / "grid")
    shutil.copy(tmp_path / "grid/frames/concentration_0001.vtp", tmp_path / "sleeve/frames")
    with pytest.raises(vt.VasctracerError, match=r"0001\.vtp has no array 'tissue_concentration'"):
        vt.load_result(tmp_path / "sleeve")


def test_each_run_leaves_only_its_own_files_of_tissue(simulate, tmp_path):
    frames = [f"frames/tissue_000{frame}.vti" for frame in range(3)]
    runs = {GRID: [*frames, "tissue.csv", "tissue.pvd"], SLEEVE: ["tissue.csv"], SINK: []}
    for options, names in runs.items():
        run = simulate(*options)
        assert run.code == 0, run.err
        assert [name for name in files_in(tmp_path / "results") if "tissue" in name] == names
        assert ("tissue.pvd" in run.out) == (options is GRID)


@pytest.mark.parametrize(
    ("name", "writes", "does_not"), [("tissue.csv", SLEEVE, SINK), ("tissue.pvd", GRID, SLEEVE)]
)
def test_a_users_file_stops_only_a_run_that_needs_its_name(
    simulate, tmp_path, monkeypatch, name, writes, does_not
):
    mine = tmp_path / "results" / name
    mine.parent.mkdir()
    mine.write_text("mine", encoding="utf-8")
    assert simulate(*does_not).code == 0
    monkeypatch.setattr(vt, "simulate", lambda *_, **__: pytest.fail("refused too late"))
    assert f"{name} is in the way" in simulate(*writes).err
    assert mine.read_text(encoding="utf-8") == "mine"


def test_the_key_numbers_describe_the_tissue():
    result = in_tissue("grid", injection="none", initial_tissue=2.0, tissue_uptake=0.01)
    rows, last = (
        dict(key_numbers(result.summary, result.tissue)),
        result.tissue.concentration.iloc[-1],
    )
    assert rows["Tissue"] == "4 × 3 × 2 cells in 160 × 120 × 80 µm, porosity 0.24, uptake 0.01 1/s"
    assert rows["Tissue's mean at the end"] == f"{last:.6g}, or {50 * last:.3g}% of the initial"
    assert rows["Extraction fraction"].endswith("never comes back)")
    assert rows["Mass balance"].endswith("of the initial amount")

    result = in_tissue("sleeve", initial_tissue=2.0)
    rows = dict(key_numbers(result.summary, result.tissue))
    assert rows["Tissue"] == "sleeves of 1e-12 m³ in all, porosity 0.24"
    assert rows["Mass balance"].endswith("of the injected and initial amount")


def test_the_first_time_shown_has_the_most_contrast_in_the_tissue():
    result = in_tissue("sleeve")
    vessels = np.array([[0, 0, 0], [0, 1, 1], [1, 1, 1.0]])
    sleeves = np.array([[0, 0, 0], [0.1, 0.1, 0.1], [0.3, 0.2, 0.1]])
    result = replace(result, concentration=vessels, tissue_concentration=sleeves)
    assert appearance(result)["time"] == 100
    assert appearance(replace(result, tissue_concentration=0 * sleeves))["time"] == 50
