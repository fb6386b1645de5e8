"""A value for the vessels that no particle happened to visit, in place of a hole in the field."""

from itertools import pairwise

import numpy as np

from vasctracer.model.problem import Problem
from vasctracer.support.arrays import Bools, Floats

_LONGEST_WAY = 12  # doublings


def fill_unsampled(problem: Problem, field: Floats, unsampled: Bools, steady: Floats) -> None:
    """Give each the course of the nearest sampled vessel upstream, later by the time of flow.

    `field` (frames + 1, vessels) changes in place. Further columns are the same, later by one rest
    in a sleeve. `steady` is each vessel's steady concentration.
    """
    vessels = problem.vessels
    wanted = np.flatnonzero(unsampled & (vessels.flow != 0))
    if not len(wanted):
        return
    tail, head = vessels.ends_by_flow
    flow = np.abs(vessels.flow)
    strongest = np.zeros(vessels.vertices)
    np.maximum.at(strongest, head, flow)
    feeds = np.flatnonzero((flow == strongest[head]) & (flow > vessels.inflow[head]))
    # One further vessel, which takes no time, stands for the inlets.
    inlets = len(flow)
    feeder = np.full(vessels.vertices, inlets)
    feeder[head[feeds]] = feeds
    passage = np.append(vessels.volume / np.maximum(flow, 1e-100), 0.0)

    source, delay = np.arange(inlets + 1), np.zeros(inlets + 1)
    source[wanted] = feeder[tail[wanted]]
    delay[wanted] = (passage[wanted] + passage[source[wanted]]) / 2
    for _ in range(_LONGEST_WAY):
        delay[wanted] += delay[source[wanted]]
        source[wanted] = source[source[wanted]]

    source, lag = source[wanted], np.rint(delay[wanted] * problem.frames / problem.t_end)
    at_inlet, vessel = source == inlets, np.minimum(source, inlets - 1)
    scale = steady[wanted] / np.where(at_inlet, 1.0, np.maximum(steady[vessel], 1e-100))
    entering = problem.injection.at(problem.frame_times)
    for frame in range(1, problem.frames + 1):
        then = np.maximum(frame - lag, 0).astype(np.int64)
        field[frame, wanted] = scale * np.where(at_inlet, entering[then], field[then, vessel])
    if vessels.sleeves:
        sleeve = len(flow) + wanted
        renewed = -np.expm1(-problem.frame_times[1] * vessels.emptying_rate[wanted])
        for before, now in pairwise(field):
            now[sleeve] = before[sleeve] + renewed * (now[wanted] - before[sleeve])
