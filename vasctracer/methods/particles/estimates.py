"""From sums over particles to the fate of a pulse, and the mass balance. None of it is scaled.

Quantities with one value for each particle take their standard errors from the scatter between
particles, which tends to overestimate them, as inlets are stratified. A standard error is at least
one particle's contribution, because the scatter shows too little where few particles came.
"""

import math

import numpy as np

from vasctracer.methods.chains import Chains
from vasctracer.methods.particles.batch_sums import BatchSums
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.tally import OCTAVE_EDGES, OCTAVE_WIDTH, Tally
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import QUANTILES, Estimate, MassBalance, PulseResponse, Shares
from vasctracer.support.arrays import Floats, Ints


def mass_balance(problem: Problem, chains: Chains, job: KernelJob, tally: Tally) -> MassBalance:
    """What is inside comes from samples of position, and what is gone from times of exit."""
    vessels, flow, members = problem.vessels, job.source.flow, len(chains.member)
    left, lost = flow * tally.amounts / tally.particles
    time = tally.field.values[-1] * (job.plan.interval * job.plan.dt)
    inside, in_tissue = float(time[:members].sum()), 0.0
    if vessels.sleeves:
        held = (vessels.leak_rate / vessels.emptying_rate)[chains.member]
        in_tissue = float(np.sum(time[members:] * held))
    each = flow / tally.particles
    return MassBalance(problem.injected, each * inside, left, lost, in_tissue=each * in_tissue)


def pulse(problem: Problem, chains: Chains, job: KernelJob, tally: Tally) -> PulseResponse:
    n, place = tally.particles, chains.place
    passed, lost = (np.append(0, np.cumsum(counts[:-1])) for counts in (tally.passed, tally.lost))
    extraction = int(tally.lost.sum()) / n
    variance = max(extraction * (1 - extraction), 1 / n) if problem.vessels.loss_rate.any() else 0
    rate = problem.vessels.loss_rate * job.plan.interval * job.plan.dt / n
    samples, spread = tally.ages.count, tally.ages.count_error
    arrival, arrival_error = _mean_age(tally.ages)
    mean, deviation = _moments(tally.power_sums, job.holding_time)
    return PulseResponse(
        passed=_proportion(passed, n),
        residue=_proportion(n - passed - lost, n),
        mean=mean,
        deviation=deviation,
        quantiles=_quantiles(tally.transit_counts, job.holding_time),
        extraction=Estimate(extraction, math.sqrt(variance / n)),
        leaked=Estimate(rate * samples[place], rate * spread[place]),
        arrival=Estimate(arrival[place], arrival_error[place]),
        shares=_shares(problem, tally),
    )


def _mean_age(ages: BatchSums) -> tuple[Floats, Floats]:
    """A ratio of two sums, so its error is that of ages − ratio × count."""
    count = np.where(ages.count > 0, ages.count, np.nan)
    ratio = ages.values[0] / count
    error = ages.error(slice(1), ratio)[0] / count
    return ratio, np.where(ages.in_one_batch, np.nan, error)


def _proportion(count: Ints, trials: Ints | int) -> Estimate[Floats]:
    share = count / trials
    return Estimate(share, np.sqrt(np.maximum(share * (1 - share), 1 / trials) / trials))


def _moments(power_sums: Floats, unit: float) -> tuple[Estimate[float], Estimate[float]]:
    """The mean and the standard deviation, from the sums of the first powers."""
    n = power_sums[0]
    if n < 2:
        return Estimate(unit * power_sums[1] if n else math.nan, math.nan), Estimate(
            math.nan, math.nan
        )
    m1, m2, m3, m4 = power_sums[1:] / n
    variance = max(m2 - m1**2, 0.0) * n / (n - 1)
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    spread = (
        math.sqrt(max(fourth - variance**2, 0.0) / (4 * n * variance)) if variance > 1e-9 else 0
    )
    return (
        Estimate(unit * m1, unit * math.sqrt(variance / n)),
        Estimate(unit * math.sqrt(variance), unit * spread),
    )


def _quantiles(octaves: Ints, unit: float) -> Estimate[Floats]:
    """The error is half the distance between the quantiles one standard error either side."""
    levels, n = np.array(QUANTILES), octaves.sum()
    if n == 0:
        return Estimate(levels * np.nan, levels * np.nan)
    used = np.flatnonzero(octaves)
    above = np.cumsum(octaves[used])
    ranks = np.column_stack([above - octaves[used], above]).ravel()
    times = unit * np.column_stack([OCTAVE_EDGES[used], OCTAVE_EDGES[used + 1]]).ravel()
    rank_error = np.sqrt(n * levels * (1 - levels))
    low, value, high = (np.interp(n * levels + k * rank_error, ranks, times) for k in (-1, 0, 1))
    resolution = value * OCTAVE_WIDTH / math.sqrt(12)
    return Estimate(value, np.hypot((high - low) / 2, resolution))


def _shares(problem: Problem, tally: Tally) -> Shares:
    vessels = problem.vessels
    inlet, outlet = np.divmod(tally.routes.keys, len(vessels.outlets))
    share = _proportion(tally.routes.counts, tally.entered[inlet])
    return Shares(vessels.inlets[inlet], vessels.outlets[outlet], share)
