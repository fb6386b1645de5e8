"""The positions of a few particles at each frame, all released at time 0."""

import math

import numpy as np

from vasctracer.backends.cpu import Cpu
from vasctracer.backends.device import Control
from vasctracer.methods.chains import Chains
from vasctracer.methods.particles.ages import AgeBins
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.plan import sampling_interval
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem
from vasctracer.support.arrays import Floats

_SAMPLES_PER_FRAME = 64  # a frame shows the last sample before it


def trace(problem: Problem, chains: Chains, job: KernelJob, particles: int) -> Floats:
    """(frames + 1, particles, 3) in m, and NaN once a particle is gone."""
    bins = AgeBins.even(Injection.step(), problem.t_end, problem.frames, job.holding_time, 0)
    interval = sampling_interval(problem.t_end / problem.frames / _SAMPLES_PER_FRAME, job.plan.dt)
    last_member = np.full((particles, bins.count), -1, np.int32)
    last_position = np.zeros((particles, bins.count), np.float32)
    inlet, _, age, *_ = job.launch(
        range(particles),
        bins,
        Cpu(threads=1),
        Control(),
        interval=min(interval, job.plan.interval),
        last_step=min(
            math.ceil(problem.t_end / job.plan.dt + job.plan.interval) + 1,
            job.arguments["last_step"],
        ),
        path_member=last_member,
        path_position=last_position,
    )
    # A particle that rests in a sleeve has no samples, and stays where the last one was.
    seen = np.maximum.accumulate((last_member >= 0) * np.arange(bins.count), axis=1)[:, :-1]
    member = np.take_along_axis(last_member, seen, axis=1).T
    along = np.take_along_axis(last_position, seen, axis=1).T

    network, vessels = problem.network, problem.vessels
    vessel = chains.member[member]
    to_go = np.clip(
        (chains.stop[member] - along * np.repeat(job.unit, chains.size)[member])
        / vessels.length[vessel],
        0,
        1,
    )
    share = np.where(chains.backward[member], to_go, 1 - to_go)[..., None]
    ends = network.points[network.segments[vessels.segment[vessel]]]
    start = network.points[vessels.point[vessels.inlets[inlet]]]
    later = (1 - share) * ends[..., 0, :] + share * ends[..., 1, :]
    positions = np.vstack([start[None], np.where(member[..., None] < 0, start, later)])
    positions[problem.frame_times[:, None] > age] = np.nan
    return positions
