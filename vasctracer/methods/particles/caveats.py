"""What a user must be told before trusting a particle result."""

import numpy as np

from vasctracer.methods.particles.plan import AGE_CAP
from vasctracer.methods.particles.tally import OCTAVE_EDGES, Tally
from vasctracer.model.options import ProblemOptions
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import Estimate
from vasctracer.support.monitor import Monitor
from vasctracer.support.options import command_line, declared
from vasctracer.support.rounding import round_to_two_digits

_QUIET, _NOISY = 0.01, 0.02  # field errors
_CURE = 1e-3  # the tolerance that is suggested for the exact solution
_FEW = 10  # the slowest particles, whose weight in a moment shows how long the tail is


def field_noise(
    problem: Problem, relative: float, particles: int, monitor: Monitor
) -> dict[str, float]:
    """From the noise relative to the peak: the count that would bring it to 0.01."""
    peak = problem.peak
    enough = int(round_to_two_digits(max(particles * (relative / _QUIET) ** 2, 1)))
    if relative > _NOISY:
        monitor.warn(
            f"With {particles:,} particles the fields are noisy: a segment's concentration is "
            f"typically off by {relative * peak:.2g}. --particles {enough} would bring that to "
            f"{_QUIET * peak:.2g}.{_without_noise(problem)}"
        )
    return {"field_noise": relative * peak, "particles_needed": enough}


def _without_noise(problem: Problem) -> str:
    """The command that solves the same problem exactly, if the tracer diffuses everywhere."""
    if not problem.vessels.diffusivity.all():
        return ""
    usual = {name: option.default for name, option in declared(ProblemOptions).items()}
    options = {
        **problem.network.options,
        **{name: value for name, value in problem.keywords.items() if value != usual[name]},
        "method": "exact",
        "tolerance": round_to_two_digits(_CURE * max(problem.peak, 1.0)),
    }
    command = command_line("simulate", problem.network.name, options)
    return f" For fields without noise, run: {command}"


def missing_particles(tally: Tally, monitor: Monitor) -> None:
    """Report inlets that got no particle, and particles that never left."""
    if unfed := np.count_nonzero(tally.entered == 0):
        monitor.note(
            f"Inlets too weak to get a particle, and therefore missing from the shares: {unfed:,}."
        )
    if tally.stopped:
        monitor.warn(
            f"{tally.stopped:,} of {tally.particles:,} particles were stopped while still inside, "
            f"at {AGE_CAP:,} mean transit times or in a step that would not end. The mean and "
            "deviation of the transit time are lower bounds."
        )


def long_tail(tally: Tally, monitor: Monitor) -> None:
    """Warn where a few slow particles decide the mean or the standard deviation."""
    n, first, second = tally.power_sums[:3]
    if n < 100 * _FEW:
        return
    slowest = np.diff(np.minimum(np.cumsum(tally.transit_counts[::-1]), _FEW), prepend=0)
    times = OCTAVE_EDGES[-2::-1]
    moments = ["mean"] * bool(np.sum(slowest * times) > 0.05 * first)
    moments += ["standard deviation"] * bool(np.sum(slowest * times**2) > 0.25 * second)
    if moments:
        monitor.warn(
            f"A long tail makes the {' and '.join(moments)} of the transit time unreliable: the "
            f"{_FEW} slowest particles have a large effect. Report quantiles, or use --method "
            "exact."
        )


def wrong_mean(problem: Problem, mean: Estimate[float], scheme: str, monitor: Monitor) -> None:
    """With tracer at all inlets and no loss, the mean must be V/Q, with any sleeves in V."""
    expected = problem.vessels.holding_time
    off = abs(mean.value - expected)
    if not (problem.vessels.fills_evenly and off > max(4 * (mean.error or 0), 1e-3 * expected)):
        return
    cause = (
        "Scheme paper is biased: use a smaller --dt, or --scheme flux."
        if scheme == "paper"
        else "Particles reach some slow vessels too rarely. Use more --particles or --method "
        "exact, or report quantiles."
    )
    monitor.warn(
        f"The mean transit time is {mean.value / expected - 1:+.1%} off volume/inflow "
        f"({expected:.4g} s), which is far more than its standard error. {cause}"
    )
