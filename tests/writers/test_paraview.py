import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import vasctracer as vt

RADII = [8e-6, 2e-6, 5e-6]

# Runs the script as pvbatch would, then says what is in ParaView's pipeline.
PROBE = """
import json, runpy, sys
from paraview import servermanager, simple
from paraview.vtk.util.numpy_support import vtk_to_numpy

sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
view, tubes = simple.GetActiveView(), servermanager.Fetch(simple.FindSource("Vessels"))
particles = simple.FindSource("Particles")
found = {
    "surface": vtk_to_numpy(tubes.GetPoints().GetData()).tolist(),
    "radius": vtk_to_numpy(tubes.GetPointData().GetArray("radius")).tolist(),
    "concentration": vtk_to_numpy(tubes.GetPointData().GetArray("concentration")).tolist(),
    "time": view.ViewTime,
    "label": servermanager.Fetch(simple.FindSource("Time")).GetValue(0, 0).ToString(),
    "bar": simple.GetScalarBar(simple.GetColorTransferFunction("concentration"), view).Visibility,
    "particles": particles and particles.GetDataInformation().GetNumberOfPoints(),
}
# MORE
with open("found.json", "w") as file:
    json.dump(found, file)
"""

SLEEVES = """
sleeves = servermanager.Fetch(simple.FindSource("Sleeves"))
found["sleeves"] = vtk_to_numpy(sleeves.GetPoints().GetData()).tolist()
found["tissue"] = vtk_to_numpy(sleeves.GetPointData().GetArray("tissue_concentration")).tolist()
"""
GRID = """
cut = servermanager.Fetch(simple.FindSource("Slice"))
found["slice"] = vtk_to_numpy(cut.GetCellData().GetArray("concentration")).tolist()
found["box"] = simple.FindSource("Box").GetDataInformation().GetBounds()
scales = map(simple.GetColorTransferFunction, ("concentration", "tissue_concentration"))
found["peaks"] = [scale.RGBPoints[-4] for scale in scales]
"""
WASHOUT = {"method": "fvm", "injection": "none", "permeability": 1e-6, "dt": 1, "frames": 4}


@pytest.fixture
def vessel():
    """Three segments along x, of very different radii."""
    points = np.outer([0, 1e-4, 2e-4, 3e-4], [1, 0, 0])
    return vt.Network.from_arrays(points, [(0, 1), (1, 2), (2, 3)], RADII, 3e-14)


def launch(program, *arguments, cwd):
    if not (shutil.which(program) and shutil.which("xvfb-run")):
        pytest.skip(f"needs ParaView's {program}, and xvfb-run")
    # By default the display resets, and refuses clients, whenever its last one has left.
    display = ["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24 -noreset"]
    command = [*display, "timeout", "120", program, "--dr", *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "ERR|" not in done.stderr


@pytest.fixture
def pvbatch(tmp_path):
    def run(*arguments, more=""):
        (tmp_path / "probe.py").write_text(PROBE.replace("# MORE", more))
        launch("pvbatch", "probe.py", *arguments, cwd=tmp_path)
        return json.loads((tmp_path / "found.json").read_text())

    return run


def test_a_moved_folder_shows_tubes_of_true_radius(vessel, pvbatch, tmp_path):
    result = vt.simulate(vessel, method="exact", t_end=1.0, frames=4)
    result.save(tmp_path / "results")
    folder = (tmp_path / "results").rename(tmp_path / "Zoë's results")
    found = pvbatch(folder / "view.py", "--time", "0.7")

    x, y, z = np.transpose(found["surface"])
    for segment, radius in enumerate(RADII):
        own = np.isclose(found["radius"], radius, rtol=1e-6, atol=0)
        assert np.hypot(y, z)[own] == pytest.approx(radius, rel=1e-4)
        assert [x[own].min(), x[own].max()] == pytest.approx(vessel.points[segment:, 0][:2])
        shown = np.array(found["concentration"])[own]
        assert shown == pytest.approx(result.concentration[3, segment], abs=1e-6)
    assert (found["time"], found["label"], found["bar"]) == (0.75, "t = 0.75 s", 1)
    assert found["particles"] is None

    # Across the middle of the picture, the vessel is as thick as its radii say.
    picture = imread(folder / "view.png")[300:700, :1390, :3]
    thickness = (np.abs(picture - picture[0, 0]).max(axis=2) > 0.05).sum(axis=0)
    thirds = np.array_split(thickness[thickness > 0], 3)
    widths = np.array([np.median(third) for third in thirds])
    assert widths / widths[0] == pytest.approx(np.divide(RADII, RADII[0]), abs=0.03)


def test_particles_are_shown_when_there_are_some(vessel, pvbatch, tmp_path):
    result = vt.simulate(vessel, particles=2000, paths=30, t_end=1.0, frames=4)
    result.save(tmp_path / "results")
    found = pvbatch("results/view.py", "picture.png", "--time", "0.5")
    assert found["particles"] == np.sum(~np.isnan(result.paths[2, :, 0])) > 0
    red, green, _ = imread(tmp_path / "picture.png")[..., :3].T
    assert np.sum(green - red > 0.25) > 50  # only particles are turquoise


def hues(picture):
    """How many pixels left of the colour bars have the vessels' hues, and the tissue's."""
    red, green, blue = imread(picture)[:, :1350, :3].T
    return np.sum(np.maximum(red, blue) - green > 0.1), np.sum(green - red > 0.1)


def test_sleeves_surround_the_tubes_and_leave_them_visible(vessel, pvbatch, tmp_path):
    tissue = {"tissue": "sleeve", "tissue_volume": 1e-12, "initial_tissue": 1e3}
    result = vt.simulate(vessel, t_end=40, **tissue, **WASHOUT)
    result.save(tmp_path / "results")
    found = pvbatch("results/view.py", "picture.png", "--time", "20", more=SLEEVES)
    _, y, z = np.transpose(found["sleeves"])
    for radius, value in zip(RADII, result.tissue_concentration[2], strict=True):
        own = np.isclose(found["tissue"], value, rtol=1e-6)
        assert np.hypot(y, z)[own].min() > 1.5 * radius
    assert min(hues(tmp_path / "picture.png")) > 20_000


def test_a_washout_shows_the_vessels_inside_the_grid(vessel, pvbatch, tmp_path):
    box = [-1e-5, -4e-5, -7e-5, 3.2e-4, 8e-5, 3e-5]
    tissue = {"tissue": "grid", "tissue_box": box, "tissue_cells": [5, 3, 4]}
    result = vt.simulate(vessel, t_end=200, initial_tissue=1e-3, **tissue, **WASHOUT)
    result.save(tmp_path / "results")
    found = pvbatch("results/view.py", "picture.png", more=GRID)
    assert found["time"] > 0
    assert found["box"] == pytest.approx(np.reshape(box, (2, 3)).T.ravel(), rel=1e-6)
    assert found["peaks"] == pytest.approx([result.concentration.max(), 1e-3])
    layer = result.tissue_concentration[result.times == found["time"], :, :, 2]  # holds z = 0
    assert sorted(found["slice"]) == sorted(layer.ravel())
    in_vessels, in_tissue = hues(tmp_path / "picture.png")
    assert in_vessels > 20_000
    assert in_tissue > 200_000


def test_the_window_finds_the_results_from_another_folder(vessel, tmp_path):
    vt.simulate(vessel, method="exact", frames=2).save(tmp_path / "my results")
    with (tmp_path / "my results/view.py").open("a") as script:
        script.write('Path("opened").write_text(pv.FindSource("Results").FileName)\nos._exit(0)\n')
    launch("paraview", "--script=my results/view.py", cwd=tmp_path)
    assert (tmp_path / "opened").read_text() == str(tmp_path / "my results/concentration.pvd")
    assert not list(tmp_path.rglob("*.png"))


def test_the_script_holds_no_text_of_the_users(vessel, tmp_path):
    named = replace(vessel, name='"""+x.vtp', arrays={"'y\n": vessel.radius}, notes=("z",))
    for folder, network in (("plain", vessel), ("named", named)):
        vt.simulate(network, method="exact", frames=2).save(tmp_path / folder)
    assert (tmp_path / "plain/view.py").read_text() == (tmp_path / "named/view.py").read_text()
