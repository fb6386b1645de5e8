"""The loop over steps, and its values at times that need not fall on a step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from vasctracer.methods.fvm.grid import Grid
from vasctracer.methods.fvm.schedule import Schedule
from vasctracer.methods.fvm.steppers import Step
from vasctracer.model.injection import Injection
from vasctracer.support.arrays import Floats, Ints

_GROWTH = 1.02  # from one reading of the probes to the next, at most
_BATCH = 4096  # steps whose injection is found together


@dataclass(frozen=True, eq=False)
class History:
    """The values recorded during a run. Between steps, values are interpolated linearly."""

    times: Floats  # (readings,), s: on steps, from 0 to t_end or just beyond
    readings: Floats  # (readings, probes)
    first: Floats  # (cells,): the concentration at time 0
    last: Floats  # (cells,): the concentration at the last of `times`
    curves: Floats  # (curve times, probes)
    fields: Floats  # (frame times, values), as `Grid.fields`
    injected: float  # s: the integral of the injection, as the steps applied it
    exposure: Floats  # (cells,), s: Σ c·dt over all steps to t_end, with c at each one's end
    newest: Floats  # (cells,): the concentration at t_end


def march(
    grid: Grid,
    schedule: Schedule,
    step_of: Callable[[float], Step],
    injection: Injection,
    initial: float,
    probes: csr_array,
    curve_times: Floats,
    frame_times: Floats,
    advance: Callable[[float], None],
) -> History:
    """Step to the last of `curve_times`, and read `probes @ c` on the way.

    The vessels start empty, and the tissue at `initial`. `step_of` takes a length in s.
    """
    wanted = schedule.position(np.concatenate([curve_times, frame_times]))
    early = np.round(_GROWTH ** np.arange(np.log(wanted.max()) / np.log(_GROWTH)))
    stops = np.unique(np.concatenate([np.floor(wanted), np.ceil(wanted), early])).astype(np.int64)
    blend = _interpolation(wanted, stops)
    to_curves, to_frames = blend[: len(curve_times)], csc_array(blend[len(curve_times) :])
    to_end = to_curves[[-1]].toarray()[0]

    first = np.where(np.arange(len(grid.volume)) < grid.vessel_cells, 0.0, initial)
    readings = np.empty((len(stops), probes.shape[0]))
    fields = np.zeros((len(frame_times), len(grid.fields(first))))
    newest, exposure = np.zeros((2, len(grid.volume)))
    for k, (c, total) in enumerate(_states(first, schedule, step_of, injection, stops)):
        readings[k] = probes @ c
        near = slice(*to_frames.indptr[k : k + 2])
        if near.stop > near.start:
            fields[to_frames.indices[near]] += to_frames.data[near, None] * grid.fields(c)
        if to_end[k]:
            newest += to_end[k] * c
            exposure += to_end[k] * schedule.dt * total
        advance(stops[k] / stops[-1])
    times = schedule.time(stops)
    injected = float(to_end @ injection.integral(times))
    curves = to_curves @ readings
    return History(times, readings, first, c, curves, fields, injected, exposure, newest)


def _states(
    c: Floats,
    schedule: Schedule,
    step_of: Callable[[float], Step],
    injection: Injection,
    stops: Ints,
) -> Iterator[tuple[Floats, Floats]]:
    """After each number of steps in `stops`: c, and its sum over the ticks so far."""
    total, done, steps = np.zeros(len(c)), 0, _steps(schedule, injection)
    ticks, step = 1, None
    for stop in stops.tolist():
        for length, level in islice(steps, stop - done):
            if step is None or length != ticks:
                ticks, step = length, step_of(length * schedule.dt)
            c = step(c, level)
            total += c if ticks == 1 else ticks * c
        done = stop
        yield c, total


def _steps(schedule: Schedule, injection: Injection) -> Iterator[tuple[int, float]]:
    """Each step's ticks, and the injection's mean over it, so that no step misses any of it."""
    numbers = np.arange(_BATCH + 1)
    while True:
        times = schedule.time(numbers)
        levels = injection.mean(times[:-1], times[1:])
        yield from zip(schedule.ticks_of(numbers[:-1]).tolist(), levels.tolist(), strict=True)
        numbers += _BATCH


def _interpolation(wanted: Floats, stops: Ints) -> csr_array:
    """(wanted, stops): the weights of the steps on either side of each fractional step."""
    below, above = np.floor(wanted), np.ceil(wanted)
    rows = np.tile(np.arange(len(wanted)), 2)
    columns = np.searchsorted(stops, np.concatenate([below, above]))
    weights = np.concatenate([1 - (wanted - below), wanted - below])
    # A time on a step has two entries in one place. tocsr sums them; SciPy 1.13.0's csr_array
    # does not, and `march` would then keep only the second, which is 0.
    return coo_array((weights, (rows, columns)), (len(wanted), len(stops))).tocsr()
