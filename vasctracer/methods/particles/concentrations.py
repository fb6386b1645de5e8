"""From counts of particles to the fields and the outlets' curves, with standard errors.

Fields take their errors from the scatter between batches, and curves from that between particles.
"""

import math

import numpy as np

from vasctracer.methods.chains import Chains
from vasctracer.methods.exact.steady_state import SteadyState
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.plan import Plan
from vasctracer.methods.particles.scaling import Scaling
from vasctracer.methods.particles.source import Source
from vasctracer.methods.particles.tally import Tally
from vasctracer.methods.particles.unsampled import fill_unsampled
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import Estimate
from vasctracer.support.arrays import Floats


def fields(
    problem: Problem, chains: Chains, job: KernelJob, tally: Tally, steady: SteadyState | None
) -> tuple[Estimate[Floats], Estimate[Floats] | None]:
    """In the vessels, and in any sleeves.

    c = Q_in × (time spent in the vessel, weighted by the injection) / (N·V), then scaled. A sleeve
    has its vessel's samples, each later by one rest, times the chance of a return.
    """
    vessels, sums, size = problem.vessels, tally.field, len(chains.member)
    layers = range(len(sums.count) // size)
    member = np.tile(chains.member, len(layers))
    place = np.concatenate([chains.place + layer * size for layer in layers])
    worth, one_visit = (w[member] / tally.particles for w in worths(problem, job.plan, job.source))
    scaling = Scaling.of(
        worth, steady.in_vessels[member] if steady else None, tally.early, sums.count
    )
    least = job.source.injection.size * scaling.least_error(one_visit)
    value, error = np.empty_like(sums.values), np.empty_like(sums.values)
    for rows in sums.blocks():
        spread = scaling.worth * sums.error(rows, sums.values[rows] * scaling.pull)
        (sums.values[rows] * scaling.worth).take(place, axis=1, out=value[rows], mode="clip")
        np.fmax(spread, least).take(place, axis=1, out=error[rows], mode="clip")
    error[0] = 0
    if steady:
        by_chance = ((sums.count == 0) & (scaling.highest < 5 * one_visit))[chains.place]
        fill_unsampled(problem, value, by_chance, steady.in_vessels)
    in_vessels = Estimate(value[:, :size], error[:, :size])
    if vessels.sleeves is None:
        return in_vessels, None
    value[:, size:] *= vessels.return_chance
    error[:, size:] *= vessels.return_chance
    return in_vessels, Estimate(value[:, size:], error[:, size:])


def worths(problem: Problem, plan: Plan, source: Source) -> tuple[Floats, Floats]:
    """(vessels,): the concentration that one sample stands for, in a run of one particle.

    The second is the same for one visit, by flow or by diffusion up to t_end, that is sampled.
    """
    vessels, t = problem.vessels, problem.t_end
    sample = source.flow * plan.interval * plan.dt / vessels.volume
    exchange = np.abs(vessels.flow) + vessels.area * np.sqrt(vessels.diffusivity / t)
    return sample, np.maximum(source.flow / (exchange + vessels.volume / t), sample)


def mean_of_sleeves(
    problem: Problem, job: KernelJob, tally: Tally, steady: SteadyState | None, field: Floats
) -> Estimate[Floats]:
    """(curve times,), weighted by their pores. It passes through the means of their `field`.

    That is scaled sleeve by sleeve, so it has less noise than their total.
    """
    vessels, sums, plan = problem.vessels, tally.in_sleeves, job.plan
    assert job.sleeves is not None and sums is not None
    worth = job.source.flow * plan.interval * plan.dt * job.sleeves.weight / vessels.sleeve_pores
    known = None
    if steady:
        known = np.average([steady.in_vessels * vessels.return_chance], 1, vessels.length)
    early = np.array([tally.early_in_sleeves])
    scaling = Scaling.of(np.array([worth / tally.particles]), known, early, sums.count)
    error = scaling.worth * sums.error(slice(None), sums.values * scaling.pull)
    mean = (sums.values * scaling.worth)[:, 0]
    times, frames = problem.curve_times, problem.frame_times
    of_frames = np.einsum("fv,v->f", field, vessels.length / vessels.length.sum())
    mean += np.interp(times, frames, of_frames - np.interp(frames, times, mean))
    return Estimate(mean, error[:, 0])


def noise(problem: Problem, field: Estimate[Floats]) -> float:
    """The field error that sampling causes at the worst frame, over the peak."""
    assert field.error is not None
    volume = problem.vessels.volume
    worst = np.einsum("fv,v->f", field.error, volume).max() / volume.sum()
    return math.sqrt(2 / math.pi) * float(worst) / problem.peak


def curves(
    problem: Problem, job: KernelJob, tally: Tally, steady: SteadyState | None
) -> tuple[Estimate[Floats], Estimate[Floats]]:
    """The concentration over all outlets, and at each reported one."""
    vessels, n, reported = problem.vessels, tally.particles, job.reported_outlets
    exits = tally.exits.reshape(reported + 1, -1)
    exits = np.vstack([exits.sum(axis=0), exits[:-1]])
    exits[0, -1] += tally.stopped
    outflow = vessels.outflow[vessels.outlets]
    worth = job.source.flow / n / np.append(problem.inflow, outflow[:reported])
    known = None
    if steady:
        overall = np.sum(steady.at_outlets * outflow) / problem.inflow
        known = np.append(min(overall, 1.0), steady.at_outlets[:reported])
    total = exits.sum(axis=1)
    scaling = Scaling.of(worth, known, total - exits[:, -1], total)

    sums, squares = (job.curve_bins.respond(exits.T, power) for power in (1, 2))
    slope = sums * scaling.pull
    scatter = squares + slope * (slope * total - 2 * sums) - (sums - slope * total) ** 2 / n
    least = job.source.injection.size * scaling.least_error(worth)
    error = np.maximum(scaling.worth * np.sqrt(np.maximum(scatter, 0.0)), least)
    value = sums * scaling.worth
    return Estimate(value[:, 0], error[:, 0]), Estimate(value[:, 1:], error[:, 1:])
