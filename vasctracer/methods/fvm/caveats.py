"""What a user must be told before trusting a result of finite volumes."""

import numpy as np

from vasctracer.methods.fvm.grid import Grid
from vasctracer.model.problem import Problem, Vessels
from vasctracer.network import topology
from vasctracer.support.monitor import Monitor

_MANY_JUNCTIONS = 40_000
_NOTABLE = 0.1  # numerical diffusivity over the tracer's own
_COARSE = 0.05  # a timestep, over the mean transit time


def numerical_diffusivity(problem: Problem, grid: Grid, monitor: Monitor) -> float:
    """m²/s: what upwinding adds, |u|·h/2, on average over the time that tracer spends."""
    vessels = problem.vessels
    added = np.abs(vessels.velocity) * vessels.length / (2 * grid.cells_per_edge)
    mean = float(np.average(added, weights=vessels.volume))
    if mean > _NOTABLE * vessels.mean_diffusivity:
        monitor.note(
            f"The cells smear fronts as a diffusivity of {mean:.2g} m²/s would. The tracer's own "
            f"is {vessels.mean_diffusivity:.3g}. Raising --refine by 1 halves the smearing."
        )
    return mean


def long_default_steps(vessels: Vessels, dt: float, by_cells: float, monitor: Monitor) -> None:
    """An implicit step smears as a diffusivity of u²·dt/2 does."""
    by_steps = float(np.average(vessels.velocity**2, weights=vessels.volume)) * dt / 2
    if by_steps > by_cells + vessels.mean_diffusivity:
        monitor.warn(
            f"This long run takes steps of {dt:g} s, which smear more than the cells and diffusion "
            "do. A peak that is shorter than the mean transit time comes out too low. Lower --dt "
            "or --t-end, or use --method exact."
        )


def many_junctions(vessels: Vessels, monitor: Monitor) -> None:
    junctions = np.count_nonzero(topology.degree(vessels.ends, vessels.vertices) > 2)
    if junctions > _MANY_JUNCTIONS:
        monitor.warn(
            f"Finite volumes factorise a matrix that couples {junctions:,} junctions, which can "
            "take from minutes to hours. --method particles has no such cost."
        )


def coarse_steps(vessels: Vessels, dt: float, mean: float, monitor: Monitor) -> None:
    """`mean` is the tracer's mean transit time in s. With a tissue, the blood's is far shorter."""
    what = "the mean transit time"
    if vessels.tissue and vessels.turnover_time < mean:
        what, mean = "the blood's mean transit time", vessels.turnover_time
    if dt > _COARSE * mean:
        monitor.warn(
            f"Steps of {dt:g} s are long compared with {what} of {mean:.3g} s. They distort the "
            "early curve, the quantiles and the deviation. Lower --dt."
        )
