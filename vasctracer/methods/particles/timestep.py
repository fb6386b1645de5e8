"""The timestep: a default that is measured on the network, and the limits on any other.

The bias of both schemes arises at junctions, and falls as √dt.
"""

import math

import numpy as np

from vasctracer.methods.particles.pilot import Pilot
from vasctracer.methods.particles.plan import AGE_CAP
from vasctracer.methods.particles.tally import OCTAVE_EDGES, Tally
from vasctracer.model.problem import Problem, Vessels
from vasctracer.network import topology
from vasctracer.support import limits
from vasctracer.support.arrays import Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.rounding import round_to_two_digits

_FEWEST_STEPS, _MOST_STEPS = 400, 50_000  # in a mean transit time
_SPREAD_PER_LENGTH = 0.05  # σ√dt over the length between junctions; fields are off by a sixth of it
_OUTLET_BIAS = 0.004
_PILOT_PARTICLES = 40_000
# From here on, a given timestep makes errors of about 0.02 or more.
_COARSE_STEPS, _COARSE_SPREAD, _COARSE_BIAS = 8, 0.15, 0.02
_CHECK_PARTICLES = 20_000


def choose_dt(pilot: Pilot) -> float:
    """The timestep that the user gave, once checked, or else the default."""
    problem, method, edges = pilot.problem, pilot.method, pilot.chains.merged
    smallest = edges.turnover_time / _MOST_STEPS
    if method.dt is not None:
        usual = round_to_two_digits(edges.turnover_time / _FEWEST_STEPS)
        _check(edges.turnover_time, method.dt, f"Leave it out, or try --dt {usual:g}.")
        return method.dt

    dt = _from_geometry(problem, edges)
    # Without diffusion the timestep changes nothing, and with few particles noise hides it.
    if edges.diffusivity.any() and (method.particles or math.inf) > _PILOT_PARTICLES:
        fine = max(min(dt, edges.turnover_time / (4 * _FEWEST_STEPS)), smallest)
        coarse_curve, fine_curve = (
            _trial(pilot, "Choosing a timestep", step, _PILOT_PARTICLES)
            for step in (16 * fine, fine)
        )
        # The coarse run has four times the bias of the fine one.
        bias = max(float(np.abs(coarse_curve - fine_curve).max()) / 3, 1e-6)
        dt = min(dt, fine * (_OUTLET_BIAS / bias) ** 2)
    if dt < smallest / 4:
        pilot.monitor.warn(
            f"The usual accuracy would need --dt {round_to_two_digits(dt):g}, which is slow. Give "
            "that timestep, or use --method exact, or measure the error with `vasctracer compare`."
        )
    return round_to_two_digits(max(dt, smallest))


def warn_if_coarse(pilot: Pilot, tally: Tally) -> None:
    """Judge a timestep that the user gave, by the network and by the `tally` of the run."""
    problem, edges, dt = pilot.problem, pilot.chains.merged, pilot.method.dt
    if dt is None or not edges.diffusivity.any():
        return
    better = math.inf
    shown = min(edges.turnover_time, problem.t_end)
    if dt > shown / _COARSE_STEPS:
        cause = f"it is {dt / shown:.2g} times the mean transit time or --t-end"
    elif dt > (limit := _step_of_spread(problem, edges, _COARSE_SPREAD)):
        spread = _COARSE_SPREAD * math.sqrt(dt / limit)
        cause = f"in one step, tracer diffuses over {spread:.0%} of a typical vessel's length"
    elif tally.particles >= 10 * _CHECK_PARTICLES:
        # Four times the timestep has twice the bias.
        coarser = _trial(pilot, "Checking the timestep", 4 * dt, _CHECK_PARTICLES)
        bias = float(np.abs(coarser - _passed(pilot, tally)).max())
        if bias <= _COARSE_BIAS:
            return
        cause = f"a trial run shows a bias of about {bias:.1g} in the outlet curve of a unit step"
        better = max(dt * (_OUTLET_BIAS / bias) ** 2, edges.turnover_time / _MOST_STEPS)
    else:
        return
    pilot.monitor.warn(
        f"--dt {dt:g} s is too coarse for accurate curves and fields: {cause}. Leave out --dt, or "
        f"try --dt {round_to_two_digits(min(better, _from_geometry(problem, edges))):g}."
    )


def _from_geometry(problem: Problem, edges: Vessels) -> float:
    """A timestep far below the transit time and t_end, with σ√dt far below vessel lengths."""
    transit = edges.turnover_time
    dt = max(min(transit, problem.t_end) / _FEWEST_STEPS, transit / _MOST_STEPS)
    return min(dt, _step_of_spread(problem, edges, _SPREAD_PER_LENGTH))


def _step_of_spread(problem: Problem, edges: Vessels, share: float) -> float:
    """The timestep at which σ√dt is this share of the mean length between junctions."""
    if not edges.diffusivity.any():
        return math.inf
    # A change of radius or of diffusivity counts as part of a junction, and a tip as none.
    relative_sigma = np.sqrt(edges.diffusivity / problem.vessels.mean_diffusivity)
    vertex, area = edges.ends.ravel(), np.repeat(edges.area * relative_sigma, 2)
    degree = topology.degree(edges.ends, edges.vertices)
    total = np.bincount(vertex, area)[vertex]
    exposed = np.where(degree[vertex] == 2, np.abs(area - total / 2), area * (degree[vertex] > 2))
    length = 2 * edges.volume.sum() / max(exposed.sum(), 1e-6 * area.max())
    return float(share * length) ** 2 / (2 * problem.vessels.mean_diffusivity)


def _trial(pilot: Pilot, task: str, dt: float, particles: int) -> Floats:
    return _passed(pilot, pilot.run(task, dt, particles, until=1.1 * pilot.problem.t_end)[1])


def _passed(pilot: Pilot, tally: Tally) -> Floats:
    """The share of particles that is out by each time up to t_end."""
    shown = OCTAVE_EDGES[1:] <= pilot.problem.t_end / pilot.chains.merged.holding_time
    return np.append(0.0, np.cumsum(tally.transit_counts[shown]) / tally.particles)


def _check(transit: float, dt: float, remedy: str) -> None:
    """Refuse a timestep that is too long for single precision, or needs too many steps."""
    if dt > AGE_CAP * transit:
        raise VasctracerError(
            f"--dt {dt:g} s is over {AGE_CAP:,} mean transit times ({transit:.3g} s).", remedy
        )
    what = f"With --dt {dt:g} s the number of steps that a particle takes is about"
    limits.check_size(what, transit / dt, limits.STEPS // 1000, remedy)
