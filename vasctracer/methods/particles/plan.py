"""The number of particles and the rate of sampling, chosen from the network."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer.problem import Problem, Vessels, round_to_two_digits

NOISE_WANTED = 0.01  # in the fields: the volume-weighted mean absolute error
AGE_CAP = 10_000  # mean transit times

_FEWEST_PARTICLES = 200_000  # the outlet curve's standard error is then about 0.001
_MOST_WORK = 1e10  # steps that a default run may take, with a vertex counted as ten


@dataclass(frozen=True)
class Plan:
    dt: float  # s
    particles: int
    interval: float  # steps between samples of a particle's position; a power of two
    batches: int


def make_plan(problem: Problem, edges: Vessels, dt: float, particles: int | None) -> Plan:
    """Fill in what is left open. `edges` are the problem's merged chains."""
    vessels = problem.vessels
    steps = vessels.turnover_time / dt
    particles = particles or _default_particles(problem, steps + 10 * _visits(edges))
    # More than a few samples in each vessel passed would add time and little knowledge.
    samples = min(max(1.5 * _visits(vessels), 32), 1024)
    shown = min(steps, max(problem.t_end / dt, steps / 64))
    interval = 2.0 ** math.floor(math.log2(shown / samples))
    # Batches give the standard errors. Each has its own tally, so large networks get few.
    batches = 8 * min(max(particles // (64 * len(vessels.length)), 1), 2)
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


def _default_particles(problem: Problem, work_each: float) -> int:
    wanted = min((expected_noise(problem) / NOISE_WANTED) ** 2, _MOST_WORK / work_each)
    return int(round_to_two_digits(max(wanted, _FEWEST_PARTICLES)))
