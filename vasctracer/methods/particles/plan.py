"""How a run of so many particles at a given timestep is sampled and divided."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer.problem import Problem

AGE_CAP = 10_000  # mean transit times

_LARGEST_BATCH = 2**18  # particles; it bounds the memory that a thread takes


@dataclass(frozen=True)
class Plan:
    dt: float  # s
    particles: int
    interval: float  # steps between samples of a particle's position; a power of two
    batches: int
    age_cap: float  # s
    stream: int = 0  # of random numbers


def make_plan(problem: Problem, dt: float, particles: int) -> Plan:
    vessels = problem.vessels
    # More than a sample or two in each vessel passed would add time and little knowledge.
    passed = float(np.abs(vessels.flow).sum() / vessels.inflow.sum())
    samples = min(max(1.5 * passed, 32), 1024)
    shown = min(vessels.turnover_time, max(problem.t_end, vessels.turnover_time / 64))
    interval = 2.0 ** math.floor(math.log2(shown / dt / samples))
    # Batches give the standard errors. Each has its own tally, so large networks get few.
    batches = 16 if particles >= 128 * len(vessels.length) else 8
    batches = max(batches, math.ceil(particles / _LARGEST_BATCH))
    return Plan(dt, particles, interval, batches, AGE_CAP * vessels.turnover_time)
