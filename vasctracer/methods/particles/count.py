"""The default number of particles."""

import numpy as np

from vasctracer.methods.exact.steady_state import SteadyState
from vasctracer.methods.particles.concentrations import worths
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.pilot import Pilot
from vasctracer.methods.particles.source import Source
from vasctracer.model.problem import Problem
from vasctracer.support.rounding import round_to_two_digits

# In the fields: the volume-weighted mean absolute error. Scheme `paper` has a larger bias anyway.
_NOISE_WANTED = {"flux": 0.005, "paper": 0.01}
# By scaling, without and with sleeves. The first is from 0.25 to 0.35 on a cortex and random beds.
_NOISE_LEFT = {False: 0.3, True: 0.45}
_MEAN_NOISE_WANTED = 0.003  # the relative standard error of the mean transit time
FEWEST = 200_000  # the outlet curve's standard error is then about 0.001
# What a default run may spend on each aim, in moves. A core makes about 25 million a second.
_MOVES_FOR_FIELDS, _MOVES_FOR_MEAN = 1e9, 3e8


def default_count(
    pilot: Pilot, dt: float, steady: SteadyState | None, washout: Source | None
) -> int:
    """Enough for the fields and for the mean transit time, as far as that stays quick."""
    task = "Choosing the number of particles"
    job, trial = pilot.run(task, dt, 20_000)
    moves = trial.moves / trial.particles
    n, total, squares = trial.power_sums[:3]
    variance = n * squares / total**2 - 1 if total else 0.0  # relative
    noise = _predicted_noise(pilot.problem, job, steady, washout)
    if washout:  # these start in slow vessels too, and make several times the moves
        _, trial = pilot.run(task, dt, 4000, pilot.problem.t_end, washout)
        moves += trial.moves / trial.particles
    wanted = max(
        min((noise / _NOISE_WANTED[job.scheme]) ** 2, _MOVES_FOR_FIELDS / moves),
        min(variance / _MEAN_NOISE_WANTED**2, _MOVES_FOR_MEAN / moves),
        FEWEST,
    )
    return int(round_to_two_digits(wanted))


def _predicted_noise(
    problem: Problem, job: KernelJob, steady: SteadyState | None, washout: Source | None
) -> float:
    """The noise in the fields, times √particles: a vessel's relative variance is 1/visits."""
    vessels = problem.vessels
    filled = min(1.0, problem.t_end / vessels.turnover_time)
    variance = filled * worths(problem, job.plan, job.source)[1]
    if steady:
        variance *= _NOISE_LEFT[bool(vessels.sleeves)] ** 2 * steady.in_vessels
    variance *= (problem.injection.size / problem.peak) ** 2
    if washout:
        # The vessels reach about this share of the sleeves' concentration.
        level = -np.expm1(-(vessels.leak_rate @ vessels.volume) / vessels.inflow.sum())
        visit = worths(problem, job.plan, washout)[1] * vessels.fed
        variance += level * visit / 2 * (problem.initial / problem.peak) ** 2
    return float(np.average(np.sqrt(2 / np.pi * variance), weights=vessels.volume))
