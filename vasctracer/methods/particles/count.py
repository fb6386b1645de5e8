"""The default number of particles."""

import math

import numpy as np

from vasctracer.methods.particles.pilot import Pilot
from vasctracer.problem import Problem, round_to_two_digits

NOISE_WANTED = 0.01  # in the fields: the volume-weighted mean absolute error

_MEAN_NOISE_WANTED = 0.003  # the relative standard error of the mean transit time
_FEWEST = 200_000  # the outlet curve's standard error is then about 0.001
# What a default run may spend on each aim, in moves. A core makes some 25 million a second.
_MOVES_FOR_FIELDS, _MOVES_FOR_MEAN = 1e9, 3e8


def default_count(pilot: Pilot, dt: float) -> int:
    """Enough for the fields and for the mean transit time, as far as that stays quick."""
    trial = pilot.run("Choosing the number of particles", dt, 20_000)
    moves = trial.moves / trial.particles
    n, total, squares = trial.powers[:3]
    variance = n * squares / total**2 - 1 if total else 0.0  # relative
    wanted = max(
        min((expected_noise(pilot.problem) / NOISE_WANTED) ** 2, _MOVES_FOR_FIELDS / moves),
        min(variance / _MEAN_NOISE_WANTED**2, _MOVES_FOR_MEAN / moves),
        _FEWEST,
    )
    return int(round_to_two_digits(wanted))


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
