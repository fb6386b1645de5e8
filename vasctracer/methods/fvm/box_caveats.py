"""Where a box of tissue does not do justice to the walls in it."""

import numpy as np

from vasctracer.methods.fvm.exchange import wall_radius
from vasctracer.methods.fvm.grid import Grid
from vasctracer.model.problem import Problem
from vasctracer.model.surroundings import share_inside
from vasctracer.model.tissue import TissueBox
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

_NOTABLY_CUT = 0.05  # of the walls' conductance
_ROUGH = 0.04  # the relative error of the exchange
_STILL = 1e-6  # the tissue's conductance over that of the wall


def check_walls(problem: Problem, grid: Grid, box: TissueBox, monitor: Monitor) -> None:
    network, vessels = problem.network, problem.vessels
    wall = vessels.wall_conductance
    if not wall.any():
        return
    start, end = network.points[network.segments[vessels.segment].T]
    inside = wall * vessels.length * share_inside(box.corners, start, end)  # m³/s
    linked = -float(grid.transport[: grid.vessel_cells, grid.vessel_cells :].sum())
    if linked == 0:
        raise VasctracerError(
            f"No leaky wall of {network.name} lies in --tissue-box, so no tracer can cross.",
            "Give a box that is wider than the vessels, and holds some with a --permeability.",
        )
    if (cut := 1 - linked / inside.sum()) > _NOTABLY_CUT:
        monitor.note(
            f"{cut:.0%} of the wall of the vessels in the tissue's box sticks out of it, and "
            "exchanges no tracer. A wider --tissue-box would hold it."
        )
    if box.porosity * box.diffusivity < _STILL * np.average(wall, weights=inside):
        monitor.warn(
            "Tracer hardly diffuses in the tissue, so the size of the cells decides how much of "
            "it takes part. Raise --diffusivity or --tortuosity, or use --tissue sleeve."
        )
        return
    diameter = 2 * wall_radius(problem, box)
    errors = _exchange_error(box, wall, _side_across(box, end - start) / diameter)
    if (error := np.average(errors, weights=inside)) > _ROUGH:
        monitor.note(
            "The tissue beside the wall limits the exchange, and its cells may get that wrong by "
            f"up to about {error:.0%}. Check the result with more --tissue-cells."
        )


def _side_across(box: TissueBox, direction: Floats) -> Floats:
    """(lines,), m: the longest side of a cell, as seen along each line."""
    squares = direction**2
    along = squares / np.maximum(squares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    side: Floats = (box.spacing * np.sqrt(np.maximum(1 - along, 0))).max(axis=1)
    return side


def _exchange_error(box: TissueBox, wall: Floats, width: Floats) -> Floats:
    """Near a vessel the field goes as the logarithm of the distance, and a cell holds one value.

    `width` is that of a cell, in diameters. This is a fit to the largest errors against Krogh.
    """
    misplaced = np.minimum(width, 1 + np.log(np.maximum(width, 1))) / 2
    error: Floats = misplaced * wall / (2 * np.pi * box.porosity * box.diffusivity + 3 * wall)
    return error
