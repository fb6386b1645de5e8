"""The timestep, the number of particles and the rate of sampling, chosen from the network."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer import limits
from vasctracer.arrays import Floats
from vasctracer.errors import VasctracerError
from vasctracer.monitor import Monitor
from vasctracer.problem import Problem, Vessels, round_to_two_digits
from vasctracer.settings import Settings

NOISE_WANTED = 0.01  # in the fields: the volume-weighted mean absolute error
AGE_CAP = 10_000  # mean transit times

_STEPS_PER_TRANSIT = 400
_MOST_STEPS_PER_TRANSIT = 20_000
_SPREAD_PER_LENGTH = 0.1  # σ√dt against the length of a typical vessel
_FEWEST_PARTICLES = 200_000  # the outlet curve's standard error is then about 0.001
_MOST_WORK = 1e10  # steps that a default run may take, with a vertex counted as ten


@dataclass(frozen=True)
class Plan:
    dt: float  # s
    particles: int
    interval: float  # steps between samples of a particle's position; a power of two
    batches: int


def make_plan(problem: Problem, edges: Vessels, settings: Settings, monitor: Monitor) -> Plan:
    """Fill in what the settings leave open. `edges` are the problem's merged chains."""
    vessels = problem.vessels
    dt = settings.dt or round_to_two_digits(_default_dt(problem, edges))
    _check_dt(problem, edges, dt)
    steps = vessels.turnover_time / dt
    particles = settings.particles or _default_particles(problem, steps + 10 * _visits(edges))
    chosen = [f"--dt {dt:g} s"] * (settings.dt is None)
    chosen += [f"--particles {particles}"] * (settings.particles is None)
    if chosen:
        monitor.note(f"Chose {' and '.join(chosen)} from the network.")

    # More than a few samples in each vessel passed would add time and little knowledge.
    samples = min(max(2 * _visits(vessels), 48), 1024)
    shown = min(steps, max(problem.t_end / dt, steps / 64))
    interval = 2.0 ** math.floor(math.log2(shown / samples))
    # Batches give the standard errors. Each has its own tally, so large networks get few.
    batches = 8 * min(max(particles // (64 * len(vessels.length)), 1), 4)
    return Plan(dt, particles, interval, max(batches, -(-particles // 2**18)))


def expected_noise(problem: Problem) -> float:
    """The noise in the fields, times √particles.

    A vessel's relative variance is the inverse of the number of particles that visit it,
    carried by flow or, by t_end, by diffusion.
    """
    vessels, t = problem.vessels, problem.t_end
    exchange = np.abs(vessels.flow) + vessels.area * math.sqrt(problem.diffusivity / t)
    variance = vessels.dose.sum() / (exchange + vessels.volume / t)
    filled = min(1.0, t / vessels.turnover_time)
    return float(np.average(np.sqrt(2 / np.pi * filled * variance), weights=vessels.volume))


def _visits(vessels: Vessels) -> float:
    """How many of these vessels the flow carries a particle through."""
    return float(np.abs(vessels.flow).sum() / vessels.inflow.sum())


def _default_dt(problem: Problem, edges: Vessels) -> float:
    transit = edges.turnover_time
    dt = min(transit, problem.t_end) / _STEPS_PER_TRANSIT
    if problem.diffusivity > 0:
        length = np.exp(np.average(np.log(_branch_length(edges)), weights=edges.volume))
        dt = min(dt, (_SPREAD_PER_LENGTH * length) ** 2 / (2 * problem.diffusivity))
    return max(dt, transit / _MOST_STEPS_PER_TRANSIT)


def _branch_length(edges: Vessels) -> Floats:
    return edges.length


def _default_particles(problem: Problem, work_each: float) -> int:
    wanted = min((expected_noise(problem) / NOISE_WANTED) ** 2, _MOST_WORK / work_each)
    return int(round_to_two_digits(max(wanted, _FEWEST_PARTICLES)))


def _check_dt(problem: Problem, edges: Vessels, dt: float) -> None:
    """Refuse a timestep that single precision, or anyone's patience, cannot carry."""
    transit = edges.turnover_time
    hint = f"Try --dt {round_to_two_digits(_default_dt(problem, edges)):g}."
    if dt > AGE_CAP * transit:
        raise VasctracerError(
            f"--dt {dt:g} s is over {AGE_CAP:,} mean transit times ({transit:.3g} s). {hint}"
        )
    what = f"With --dt {dt:g} s the number of steps that a particle takes is about"
    limits.check_size(what, transit / dt, limits.STEPS // 100, hint)
    step = np.abs(edges.velocity) * dt + math.sqrt(2 * problem.diffusivity * dt)
    lost = np.average(step < edges.length * 2.0**-17, weights=edges.volume)
    if transit / dt > 2**16 and lost > 0.01:
        raise VasctracerError(
            f"--dt {dt:g} s makes steps so short that rounding would distort them. {hint}"
        )
