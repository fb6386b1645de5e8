"""From a network and the user's options to a problem."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vasctracer.model.carrier import Carrier, carrier_of, with_haematocrit
from vasctracer.model.dispersion import with_taylor_dispersion
from vasctracer.model.duration import default_end
from vasctracer.model.injection import Injection
from vasctracer.model.options import TISSUE_OPTIONS, ProblemOptions
from vasctracer.model.problem import Problem, Vessels
from vasctracer.model.reach import reachable
from vasctracer.model.surroundings import tissue_of
from vasctracer.network.network import Network, check_network
from vasctracer.support import limits, units
from vasctracer.support.array_checks import check_each, per_edge
from vasctracer.support.arrays import Bools, Floats
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor

_NOTABLY_MISSED = 0.04  # by the rows of the curves, as a share of the injection's peak

# The options that may differ between segments, each with its dimension and its SI unit.
_BY_SEGMENT = {"diffusivity": ("diffusivity", "m²/s"), "permeability": ("velocity", "m/s")}


def pose(
    network: Network, options: ProblemOptions, monitor: Monitor, curve: Injection | None = None
) -> Problem:
    """Check the options against the network, and fill in what they leave open.

    `curve` is the content of `options.injection_file`, if there is one.
    """
    check_network(network)
    values = (options.frames + 1) * len(network.segments)
    limits.check_size(
        f"{network.name}: the fields would take {values * 8e-9:.1f} GB, as frames × segments is",
        values,
        limits.FIELD_VALUES,
        f"Ask for --frames {limits.FIELD_VALUES // len(network.segments) - 1} or fewer.",
    )
    keywords = {name: value for name, value in vars(options).items() if name not in TISSUE_OPTIONS}
    keywords["injection"] = os.fspath(options.injection)
    by_segment = {}
    for name in _BY_SEGMENT:
        listener = monitor
        if not isinstance(keywords[name], str | float):
            # Values from Python are saved with the network, as an array of this name.
            array = per_edge(f"--{name}", keywords[name], len(network.segments))
            network, keywords[name] = replace(network, arrays={**network.arrays, name: array}), name
            listener = Monitor(quiet=True)  # they are in SI by definition
        by_segment[name] = _by_segment(network, name, keywords[name], listener)
    if options.carrier != "blood":
        network = with_haematocrit(network, monitor)
    carrier, findings = carrier_of(network, options.carrier, monitor), {}
    tracer_inflow = _tracer_inflow(network, carrier, options)
    tissue, tissue_keywords = tissue_of(network, options, by_segment["diffusivity"], monitor)
    keywords |= tissue_keywords
    wall = options.wall_thickness
    vessels = reachable(network, carrier, tracer_inflow, tissue, wall, **by_segment)
    _mention_idle_tracer(options, vessels, monitor)
    if options.dispersion == "taylor":
        radius = network.radius[vessels.segment]
        vessels, findings["dispersion_rough_share"] = with_taylor_dispersion(
            vessels, radius, monitor
        )
    if options.inlets is not None:
        keywords["inlets"] = network.point_ids[vessels.point[vessels.inlets]].tolist()

    injection = curve or _named_injection(options)
    if options.t_end is None:
        keywords["t_end"] = t_end = default_end(network.name, vessels, injection)
        basis = "the network's volume and inflow" + ", and the tissue's clearance" * bool(tissue)
        monitor.note(f"Chose --t-end {t_end:g} s from {basis}.")
    inflow = float(carrier.supply[carrier.supply > 0].sum())
    problem = Problem(
        network, vessels, injection, keywords["t_end"], options.frames, keywords, inflow, findings
    )
    if (missed := problem.curve_rows.missed) > _NOTABLY_MISSED:
        monitor.warn(
            "The injection has too many sharp changes for the rows of the outlet curves. They may "
            f"miss changes of up to {min(missed, 1):.0%} of its peak. Lower --t-end."
        )
    return problem


def _named_injection(options: ProblemOptions) -> Injection:
    if options.bolus_duration is not None:
        return Injection.bolus(options.bolus_duration)
    return Injection.none() if options.injection == "none" else Injection.step()


def _mention_idle_tracer(options: ProblemOptions, vessels: Vessels, monitor: Monitor) -> None:
    if vessels.tissue and not vessels.leak_rate.any():
        monitor.note(
            "The wall is tight, so no tracer passes between the vessels and the tissue. Give a "
            "--permeability above 0."
        )
    if options.injection == "none" and not options.initial_tissue:
        monitor.warn(
            "With --injection none and no --initial-tissue there is no tracer, so all "
            "concentrations are 0."
        )


def _tracer_inflow(network: Network, carrier: Carrier, options: ProblemOptions) -> Floats:
    """(points,), m³/s: the carrier's inflow at the chosen inlets."""
    inflow = np.where(_chosen_inlets(network, options.inlets), np.maximum(carrier.supply, 0.0), 0.0)
    if not inflow.any():
        raise VasctracerError(
            f"--carrier {options.carrier}: none of it enters at the inlets that get tracer.",
            "Choose others with --inlets, or check the haematocrits.",
        )
    return inflow


def _chosen_inlets(network: Network, inlets: Sequence[int] | None) -> Bools:
    """(points,)."""
    inflow = np.maximum(network.supply, 0.0)
    if not inflow.any():
        raise VasctracerError(
            f"{network.name} has no flow through it, so no tracer can enter.",
            "Give flows with --flow, or boundary pressures with --boundary."
            if network.occluded is None
            else "Close fewer segments with --occlude.",
        )
    if inlets is None:
        return inflow > 0
    at_inlet = inflow[network.joint] > 0
    unknown = sorted(set(inlets) - set(network.point_ids[at_inlet].tolist()))
    if unknown or not inlets:
        cause = f"node {unknown[0]} is not an inlet" if unknown else "no node is given"
        largest = np.argsort(-inflow, kind="stable")[: min(10, np.count_nonzero(inflow))]
        raise VasctracerError(
            f"--inlets: {cause}.",
            f"The largest inlets of {network.name} are "
            f"{', '.join(map(str, network.point_ids[largest]))}; `vasctracer info` lists more.",
        )
    chosen = network.joint[np.isin(network.point_ids, inlets)]
    return np.isin(np.arange(len(inflow)), chosen)


def _by_segment(network: Network, quantity: str, given: Any, monitor: Monitor) -> Floats:
    """(segments,) in SI, from one number or from the name of an array."""
    if not isinstance(given, str):
        return np.broadcast_to(given, len(network.segments))
    dimension, si_unit = _BY_SEGMENT[quantity]
    name = _array_called(network, given)
    if name is None:
        raise VasctracerError(
            f"--{quantity}: {network.name} has no array {given!r}.",
            f"Give a number in {si_unit}, or one of its arrays: "
            f"{', '.join(network.arrays) or 'there are none'}.",
        )
    unit = units.unit_in(name, dimension)
    size = units.size_of(unit, dimension, f"{network.name}, {given!r}") if unit else 1.0
    if unit is None:
        monitor.note(f"Took {name!r} as the {quantity} in {si_unit}, as its name has no unit.")
    values = network.arrays[name] * size
    sound = ((values >= 0) & (values <= 1)) | ~network.passable
    wanted = f"a number from 0 to 1 {si_unit}"
    check_each(network.name, f"{quantity} of segment", values, sound, wanted)
    return values


def _array_called(network: Network, given: str) -> str | None:
    """By its name in the file, which reading may have changed, or the same in another case."""
    spellings = (given, units.name_in_si(given)[0])
    exact = [name for name in spellings if name in network.arrays]
    loose = [
        name for name in network.arrays if units.normalise(name) in map(units.normalise, spellings)
    ]
    return exact[0] if exact else loose[0] if len(loose) == 1 else None
