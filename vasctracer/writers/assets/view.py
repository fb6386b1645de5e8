"""Shows the results in this folder as tubes of true radius, in any tissue. Written by vasctracer.

paraview --script=view.py                  opens them
pvbatch view.py [PICTURE.png] [--time S]   saves a picture, by default as view.png beside this file
"""

# mypy: ignore-errors
import argparse
import itertools
import os
from pathlib import Path

import numpy as np
from paraview import servermanager
from paraview import simple as pv

LOOK: dict = {}

PICTURE_SIZE = [1600, 1000]
LARGE = 50_000  # segments; above this, tubes are drawn more coarsely
INK = [0.9, 0.92, 0.96]


def find_folder():
    """The folder of this file. ParaView's window does not tell a script where it is."""
    command = Path("/proc/self/cmdline")  # on Linux, how ParaView was started
    words = os.fsdecode(command.read_bytes()).split("\0") if command.exists() else []
    scripts = [word.removeprefix("--script=") for word in words if word.endswith(".py")]
    folder = Path(globals().get("__file__") or [*scripts, "view.py"][0]).resolve().parent
    if not (folder / "concentration.pvd").exists():
        raise FileNotFoundError(
            f"{folder} holds no concentration.pvd. Keep view.py in the folder of results, and "
            "start ParaView from that folder."
        )
    return folder


def separate(series):
    """Tubes take their radius from points, so each segment gets points of its own."""
    apart = pv.Shrink(series, registrationName="Separate segments", ShrinkFactor=1.0)
    lines = pv.ExtractSurface(apart, registrationName="Lines")
    ends = pv.CellDatatoPointData(lines, registrationName="Values at ends")
    ends.UpdatePipeline()
    return ends


def tubes_around(ends, radius, names, large, jointed):
    """Tubes with the radius in this array and, if they are few, balls that fill their bends."""
    tubes = pv.Tube(ends, registrationName=names[0], NumberofSides=4 if large else 16)
    tubes.Scalars, tubes.VaryRadius = ["POINTS", radius], "By Absolute Scalar"
    tubes.Capping = 0
    if large or not jointed:
        return [tubes]
    joints = pv.Glyph(ends, registrationName=names[1], GlyphType="Sphere")
    joints.GlyphMode, joints.GlyphType.Radius = "All Points", 1.0
    joints.OrientationArray = ["POINTS", "No orientation array"]
    joints.ScaleArray, joints.ScaleFactor = ["POINTS", radius], 1.0
    return [tubes, joints]


def show_vessels(ends, view, colours, large):
    parts = tubes_around(ends, "radius", ("Vessels", "Joints"), large, not LOOK["particles"])
    for part in parts:
        display = pv.Show(part, view)
        display.ColorArrayName, display.LookupTable = ["POINTS", "concentration"], colours
        display.Ambient, display.Diffuse = 0.2, 0.85
        display.Specular, display.SpecularPower = 0.3, 40
        if LOOK["particles"]:  # show only the far wall, so that they can be seen inside
            display.BackfaceRepresentation = "Cull Frontface"


def show_sleeves(ends, view, colours, large):
    widened = pv.Calculator(ends, registrationName="Sleeve radius", ResultArrayName="outer")
    widened.Function = f"radius + {LOOK['tissue']['thickness']}"
    for part in tubes_around(widened, "outer", ("Sleeves", "Sleeve joints"), large, True):
        display = pv.Show(part, view)
        display.ColorArrayName, display.LookupTable = ["POINTS", "tissue_concentration"], colours
        display.Ambient, display.Diffuse = 1.0, 0.0
        # Seen through, unlike tinted glass, an open near wall changes no colour.
        display.BackfaceRepresentation = "Cull Frontface"


def show_grid(folder, view, colours):
    """The far sides of the box, its edges, and a slice that faces the camera."""
    box = pv.PVDReader(registrationName="Tissue", FileName=str(folder / "tissue.pvd"))
    cut = pv.Slice(box, registrationName="Slice", Triangulatetheslice=0)
    cut.SliceType.Origin = LOOK["tissue"]["centre"]
    cut.SliceType.Normal = np.eye(3)[np.abs(LOOK["axes"][2]).argmax()].tolist()
    sides, inner = (pv.Show(part, view, "GeometryRepresentation") for part in (box, cut))
    for display in (sides, inner):
        display.SetRepresentationType("Surface")
        display.ColorArrayName, display.LookupTable = ["CELLS", "concentration"], colours
        display.Ambient, display.Diffuse = 1.0, 0.0  # unshaded, so colours are those of the bar
    sides.BackfaceRepresentation, inner.Opacity = "Cull Frontface", 0.6
    for part, name in ((box, "Box"), (cut, "Edge of the slice")):
        edges = pv.Show(pv.Outline(part, registrationName=name), view)
        edges.AmbientColor = edges.DiffuseColor = INK
        edges.Ambient, edges.Diffuse = 0.7, 0.0


def colour_scale(view, name, look, title, bottom, length):
    """The colours of `look`, with their bar at this height in the view."""
    colours = pv.GetColorTransferFunction(name)
    levels = np.linspace(0, look["peak"], len(look["colours"]))
    colours.AutomaticRescaleRangeMode, colours.ColorSpace = "Never", "RGB"
    colours.RGBPoints = np.column_stack([levels, np.divide(look["colours"], 255)]).ravel().tolist()
    bar = pv.GetScalarBar(colours, view)
    bar.Title, bar.ComponentTitle, bar.RangeLabelFormat = title, "", "%.4g"
    bar.HorizontalTitle = bool(LOOK["tissue"])
    bar.TitleColor = bar.LabelColor = INK
    scale = np.clip(np.divide(view.ViewSize, PICTURE_SIZE).min(), 0.5, 1)  # a window may be small
    bar.TitleFontSize, bar.LabelFontSize, bar.Visibility = round(24 * scale), round(20 * scale), 1
    bar.WindowLocation, bar.Position, bar.ScalarBarLength = "Any Location", [0.89, bottom], length
    return colours


def show_concentrations(folder, series, view):
    ends, large = separate(series), series.GetDataInformation().GetNumberOfCells() > LARGE
    tissue = LOOK["tissue"]
    bar = ("concentration\nin the vessels", 0.54, 0.34) if tissue else ("concentration", 0.25, 0.5)
    show_vessels(ends, view, colour_scale(view, "concentration", LOOK, *bar), large)
    if tissue:
        bar = "concentration\nin the tissue", 0.07, 0.34
        colours = colour_scale(view, "tissue_concentration", tissue, *bar)
        if "corners" in tissue:
            show_grid(folder, view, colours)
        else:
            show_sleeves(ends, view, colours, large)


def show_particles(folder, view):
    particles = pv.PVDReader(registrationName="Particles", FileName=str(folder / "particles.pvd"))
    display = pv.Show(particles, view)
    display.SetRepresentationType("Points")
    display.ColorArrayName = ["POINTS", ""]
    display.AmbientColor = display.DiffuseColor = [0.0, 1.0, 0.85]
    display.Ambient = 0.3
    display.PointSize, display.RenderPointsAsSpheres = 8, 1


def show_time(series, view, time):
    """Label the view with the time, and go to the frame nearest to `time`."""
    label = pv.AnnotateTimeFilter(series, registrationName="Time", Format="t = {time:.4g} s")
    display = pv.Show(label, view)
    display.Color, display.FontSize = INK, 28
    display.WindowLocation, display.Position = "Any Location", [0.025, 0.93]
    scene = pv.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.AnimationTime = view.ViewTime = min(series.TimestepValues, key=lambda t: abs(t - time))


def aim_camera(series, view):
    """Stand as close as still shows every vessel and the tissue, clear of the colour bar."""
    from paraview.vtk.util.numpy_support import vtk_to_numpy

    mesh, axes = servermanager.Fetch(series), np.array(LOOK["axes"])
    points, tissue = vtk_to_numpy(mesh.GetPoints().GetData()), LOOK["tissue"] or {}
    if "corners" in tissue:
        points = np.vstack([points, *itertools.product(*np.transpose(tissue["corners"]))])
    seen = points @ axes.T
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    widest = series.CellData["radius"].GetRange()[1] + tissue.get("thickness", 0)
    reach = np.abs(seen - middle)[:, :2] + widest
    width, height = view.ViewSize
    slopes = np.tan(np.radians(view.CameraViewAngle / 2)) * np.array([0.72 * width / height, 0.96])
    distance = ((reach / slopes).max(axis=1) + (seen - middle)[:, 2]).max()
    view.CameraFocalPoint = view.CenterOfRotation = (middle @ axes).tolist()
    view.CameraPosition = (middle @ axes + distance * axes[2]).tolist()
    view.CameraViewUp = axes[1].tolist()


def show(folder, view, time):
    pv._DisableFirstRenderCameraReset()
    view.UseColorPaletteForBackground, view.OrientationAxesVisibility = 0, 0
    view.Background = [value / 255 for value in LOOK["background"]]
    series = pv.PVDReader(registrationName="Results", FileName=str(folder / "concentration.pvd"))
    series.UpdatePipeline()
    show_concentrations(folder, series, view)
    if LOOK["particles"]:
        show_particles(folder, view)
    show_time(series, view, time)
    aim_camera(series, view)


def main():
    folder, view = find_folder(), pv.GetActiveViewOrCreate("RenderView")
    program = Path(servermanager.vtkProcessModule.GetProcessModule().GetProgramPath())
    if program.name.lower().startswith("paraview"):
        show(folder, view, LOOK["time"])
        pv.SetActiveSource(pv.FindSource("Vessels"))
        pv.Render(view)
        return
    parser = argparse.ArgumentParser(description="Save a picture of the results in this folder.")
    parser.add_argument("picture", nargs="?", type=Path, default=folder / "view.png")
    parser.add_argument("--time", type=float, default=LOOK["time"], metavar="S")
    arguments = parser.parse_args()
    view.ViewSize, view.UseFXAA = PICTURE_SIZE, 1
    show(folder, view, arguments.time)
    if not pv.SaveScreenshot(str(arguments.picture), view):
        raise SystemExit(f"Cannot write {arguments.picture}. Check its folder and its ending.")
    print(f"Wrote {arguments.picture}")


main()
