"""Poiseuille flow, Q = g·Δp, from boundary conditions or from pressures in the segments."""

import numpy as np

from vasctracer import topology
from vasctracer.arrays import Floats, Ints, sum_by
from vasctracer.flow.potential import conserve


def conductance(radius: Floats, length: Floats, viscosity: Floats | float) -> Floats:
    """g = πr⁴/(8ηL), in m³/(Pa·s)."""
    return np.pi * radius**4 / (8 * viscosity * length)


def poiseuille_flow(
    ends: Ints, conductance: Floats, pressure: Floats, inflow: Floats | None = None
) -> Floats:
    """(edges,), m³/s from the first end to the second; exactly 0 where nothing drives it.

    `pressure` is (vertices,) in Pa, and NaN where it is not held. `inflow` is (vertices,) in
    m³/s, and counts at the other vertices. In a part without a held pressure it must sum to 0.
    """
    held = ~np.isnan(pressure)
    # Measured from a pressure of its own part, a stagnant part is 0 with no rounding at all.
    part = topology.components(ends, len(pressure))
    level = np.zeros(len(pressure))
    level[part[held]] = pressure[held]
    start = np.where(held, pressure - level[part], 0.0)
    flow = conductance * (start[ends[:, 0]] - start[ends[:, 1]])
    supply = np.zeros(len(pressure)) if inflow is None else inflow
    return conserve(ends, conductance, flow, supply, held)


def flow_from_segment_pressures(
    ends: Ints, conductance: Floats, pressure: Floats, vertices: int
) -> Floats:
    """(edges,), m³/s, from the (edges,) pressures of a cell-centred scheme such as DuMuX's.

    Half a segment conducts 2g, and a junction has the g-weighted mean pressure of its segments.
    A tip's pressure is unknown, so only a segment's inner ends tell its flow.
    """
    vertex, g = ends.ravel(), np.repeat(conductance, 2)
    weighted = sum_by(vertex, g * np.repeat(pressure, 2), vertices)
    junction = weighted[ends] / sum_by(vertex, g, vertices)[ends]
    halves = 2 * conductance[:, None] * (junction - pressure[:, None]) * [1, -1]
    inner = topology.degree(ends, vertices)[ends] > 1
    flow: Floats = (halves * inner).sum(axis=1) / np.maximum(inner.sum(axis=1), 1)
    return flow
