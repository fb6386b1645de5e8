"""The timestep: a default that is measured on the network, and the limits on any other.

The bias of both schemes arises at junctions, and falls as √dt.
"""

import math
from dataclasses import replace

import numpy as np

from vasctracer import limits, topology
from vasctracer.arrays import Floats
from vasctracer.backends.cpu import Cpu
from vasctracer.backends.local import run_locally
from vasctracer.errors import VasctracerError
from vasctracer.injection import Injection
from vasctracer.methods.chains import Chains
from vasctracer.methods.particles.plan import AGE_CAP, make_plan
from vasctracer.methods.particles.tally import OCTAVE_EDGES
from vasctracer.methods.particles.walk import Walk
from vasctracer.monitor import Monitor
from vasctracer.problem import Problem, Vessels, round_to_two_digits
from vasctracer.settings import Settings

_FEWEST_STEPS, _MOST_STEPS = 400, 50_000  # in a mean transit time
_SPREAD_PER_LENGTH = 0.05  # σ√dt over the length between junctions; fields are off by a sixth of it
_OUTLET_BIAS = 0.004
_PILOT_PARTICLES = 40_000


def choose_dt(problem: Problem, chains: Chains, settings: Settings, monitor: Monitor) -> float:
    """The timestep that the settings give, once checked, or else the default."""
    edges = chains.merged
    dt = _from_geometry(problem, edges)
    if settings.dt is not None:
        _check(edges.turnover_time, settings.dt, f"Try --dt {round_to_two_digits(dt):g}.")
        return settings.dt

    # Without diffusion the timestep changes nothing, and with few particles noise hides it.
    if problem.diffusivity > 0 and (settings.particles or math.inf) > _PILOT_PARTICLES:
        fine = min(dt, edges.turnover_time / (4 * _FEWEST_STEPS))
        coarse_curve, fine_curve = (
            _pilot(problem, chains, settings, step, monitor) for step in (16 * fine, fine)
        )
        # The coarse run has four times the bias of the fine one.
        bias = max(float(np.abs(coarse_curve - fine_curve).max()) / 3, 1e-6)
        dt = min(dt, fine * (_OUTLET_BIAS / bias) ** 2)
    smallest = edges.turnover_time / _MOST_STEPS
    if dt < smallest / 4:
        monitor.warn(
            f"The usual accuracy would need --dt {round_to_two_digits(dt):g}, which is slow. "
            "Give that, or use --method exact, or measure the error with `vasctracer compare`."
        )
    return round_to_two_digits(max(dt, smallest))


def _from_geometry(problem: Problem, edges: Vessels) -> float:
    """Short against the transit and the output, with a spread that is short against vessels."""
    transit = edges.turnover_time
    dt = max(min(transit, problem.t_end) / _FEWEST_STEPS, transit / _MOST_STEPS)
    if problem.diffusivity == 0:
        return dt
    # A change of radius counts as part of a junction, and a tip as none.
    vertex, area = edges.ends.ravel(), np.repeat(edges.area, 2)
    degree = topology.degree(edges.ends, edges.vertices)
    total = np.bincount(vertex, area)[vertex]
    exposed = np.where(degree[vertex] == 2, np.abs(area - total / 2), area * (degree[vertex] > 2))
    length = 2 * edges.volume.sum() / max(exposed.sum(), 1e-6 * area.max())
    return min(dt, float(_SPREAD_PER_LENGTH * length) ** 2 / (2 * problem.diffusivity))


def _pilot(
    problem: Problem, chains: Chains, settings: Settings, dt: float, monitor: Monitor
) -> Floats:
    """The share of particles out by each time up to t_end. It does not depend on the seed."""
    simple = replace(problem, frames=1, injection=Injection.step())
    dt = max(dt, problem.vessels.turnover_time / (4 * _MOST_STEPS))
    plan = replace(make_plan(simple, chains.merged, dt, _PILOT_PARTICLES), batches=4)
    walk = Walk.of(simple, chains, plan, replace(settings, seed=0))
    last_step = min(
        math.ceil(1.1 * problem.t_end / dt + plan.interval), walk.arguments["last_step"]
    )
    walk.arguments.update(stream=1, last_step=last_step)
    device = Cpu(settings.hardware.cores, settings.hardware.build)
    tally = run_locally(walk, device, lambda done: monitor.advance("Choosing a timestep", done))
    shown = OCTAVE_EDGES[1:] <= problem.t_end / walk.turnover_time
    return np.append(0.0, np.cumsum(tally.octaves[shown]) / _PILOT_PARTICLES)


def _check(transit: float, dt: float, hint: str) -> None:
    """Refuse a timestep that single precision, or anyone's patience, cannot carry."""
    if dt > AGE_CAP * transit:
        raise VasctracerError(
            f"--dt {dt:g} s is over {AGE_CAP:,} mean transit times ({transit:.3g} s). {hint}"
        )
    what = f"With --dt {dt:g} s the number of steps that a particle takes is about"
    limits.check_size(what, transit / dt, limits.STEPS // 1000, hint)
