"""How a run of so many particles at a given timestep is sampled and divided."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer.backends.device import LARGEST_BATCH
from vasctracer.model.problem import Problem
from vasctracer.network import topology
from vasctracer.support import limits

AGE_CAP = 10_000  # mean transit times

_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 512  # of a particle's position, in a mean transit
_MOST_RESTS = 20_000
_MOST_STEPS_CAUGHT = 30_000_000_000  # some minutes on two cores
_SHORTEST_SHOWN = 1 / 64  # of a mean transit: a shorter t_end gets no denser samples
_SHORTEST_INTERVAL = 2.0**-20  # steps; single precision cannot count in much finer ones


@dataclass(frozen=True)
class Plan:
    dt: float  # s
    particles: int
    interval: float  # steps between samples of a particle's position; a power of two
    batches: int
    age_cap: float  # s, in the vessels
    rest_cap: float  # s, in sleeves
    stream: int = 0  # of random numbers


def check_sizes(problem: Problem, paths: int) -> None:
    """Refuse at once what would take too much memory later."""
    limits.check_size(
        "Frames × paths is", problem.frames * paths, 20_000_000, "Ask for fewer --paths."
    )
    if problem.initial or not problem.injection.is_step:
        what = "With particles and any tracer other than a step, the number of frames is"
        limits.check_size(what, problem.frames, 3000, "Ask for fewer --frames.")
    if (vessels := problem.vessels).sleeves:
        crossed, lost = (float(k @ vessels.volume) for k in (vessels.leak_rate, vessels.loss_rate))
        limits.check_size(
            "The wall is so permeable that the number of a particle's rests would be about",
            crossed / (float(vessels.inflow.sum()) + lost),
            _MOST_RESTS,
            "Use --method exact, or lower --permeability.",
        )


def check_washout(problem: Problem, dt: float, particles: int) -> None:
    """A particle that starts where no blood leaves is followed all the way to t_end."""
    vessels = problem.vessels
    assert vessels.sleeves is not None
    part = topology.components(vessels.ends, vessels.vertices)
    closed = np.bincount(part, vessels.outflow)[part[vessels.ends[:, 0]]] == 0
    closed |= (vessels.flow == 0) & (vessels.diffusivity == 0)
    starting = vessels.length * vessels.return_chance
    back = vessels.return_rate
    caught = closed & (starting > 0)
    in_vessel = back[caught] / (back + vessels.leak_rate)[caught]  # the share of its time
    lifetime = problem.t_end / max(vessels.sleeves.uptake * problem.t_end, 1.0)
    limits.check_size(
        f"{problem.network.name} has vessels that no blood clears. In a washout, the number of "
        "steps that particles take there would be about",
        particles * lifetime / dt * float(starting[caught] @ in_vessel / starting.sum()),
        _MOST_STEPS_CAUGHT,
        "Use --method exact or fvm, or lower --t-end.",
    )


def sampling_interval(seconds: float, dt: float) -> float:
    """In steps: the power of two just below this time."""
    return max(2.0 ** math.floor(math.log2(seconds / dt)), _SHORTEST_INTERVAL)


def make_plan(problem: Problem, dt: float, particles: int) -> Plan:
    vessels = problem.vessels
    # More than about one sample in each vessel passed would add time and little accuracy, unless
    # the injection weights only some of them.
    passed = float(np.abs(vessels.flow).sum() / vessels.inflow.sum())
    samples = min(max(0.75 * passed, _FEWEST_SAMPLES), _MOST_SAMPLES)
    samples *= 1 if problem.injection.is_step else 2
    shown = (
        np.clip(problem.t_end / vessels.turnover_time, _SHORTEST_SHOWN, 1) * vessels.turnover_time
    )
    interval = sampling_interval(shown / samples, dt)
    # Batches give the standard errors, and work for many threads. Each has a tally of its own,
    # whose cost is only justified with many particles for each vessel.
    batches = min(max(particles // 2**16, 16), 64) if particles >= 128 * len(vessels.length) else 8
    batches = max(batches, math.ceil(particles / LARGEST_BATCH))
    rest_cap = max(AGE_CAP * vessels.holding_time, problem.t_end) if vessels.sleeves else 0.0
    return Plan(dt, particles, interval, batches, AGE_CAP * vessels.turnover_time, rest_cap)
