"""Chooses the best source of flow that a file and its options offer, and hands it to `flow`."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vasctracer.flow.boundary import Conditions, hold_pressures
from vasctracer.flow.estimate.solve import estimate, is_capillary_bed, without_agreement
from vasctracer.flow.first_look import check_short_cut, first_look, suggest_first_looks
from vasctracer.flow.options import BLOOD_OPTIONS
from vasctracer.flow.resolve import solve_again
from vasctracer.flow.rheology import with_blood
from vasctracer.flow.solve import solve
from vasctracer.flow.stated import (
    contradicted_points,
    signed_flow,
    with_segment_pressures,
    with_stated_flow,
)
from vasctracer.network import Network
from vasctracer.readers.interpret.blood import describe_blood, with_file_blood
from vasctracer.readers.interpret.boundary_table import read_conditions
from vasctracer.readers.interpret.candidates import flow_candidates
from vasctracer.readers.interpret.fields import Field, find_field, list_arrays
from vasctracer.readers.interpret.flow_unit import fitting_units, median_speeds
from vasctracer.readers.interpret.known_flow import known_conditions, known_directions
from vasctracer.readers.interpret.pressure import (
    direction_hint,
    may_be_labels,
    pressure_unit,
    with_file_pressures,
)
from vasctracer.readers.options import MissingOption, ReadingOptions
from vasctracer.readers.raw import RawNetwork
from vasctracer.support import units
from vasctracer.support.arrays import Bools, Floats, Ints, typical
from vasctracer.support.errors import VasctracerError
from vasctracer.support.monitor import Monitor, counted, first_few
from vasctracer.support.options import flag

SPEED = (1e-6, 2.0)  # m/s, what the median speed of blood can be
_SOURCE_OPTIONS = (
    "flow",
    "boundary",
    "pressure_drop",
    "flow_array",
    "velocity_array",
    "pressure_array",
    "solve_flow",
    "estimate_flow",
)


@dataclass(frozen=True, eq=False)
class FlowSource:
    raw: RawNetwork
    length_unit: float  # m, of the file's coordinates
    options: ReadingOptions
    monitor: Monitor

    def apply(self, network: Network, stated: Floats | None) -> Network:
        """`network` with its flow. `stated` is the (kept segments,) flow that was read, if any."""
        options, monitor = self.options, self.monitor
        separating = "phase_separation" in options
        solving = stated is None or separating or bool(options.get("occlude"))
        network = with_file_blood(network, self.raw, options, solving, monitor)
        if solving:
            network = with_blood(network, options)
        else:
            network = describe_blood(network, options, monitor)
        if {"flow", "boundary", "pressure_drop"} & {*options}:
            network = without_agreement(network)
        if "estimate_flow" in options:
            network = self._estimated(network)
        else:
            network = self._solved(network) if stated is None else self._as_stated(network, stated)
        if not network.supply.any():
            raise self._no_flow(network, "has no flow through it: nothing enters or leaves.")
        self._report(network)
        # Cells have separated by now only if the flow was solved from conditions.
        unseparated = separating and (stated is not None or network.boundary_pressure is None)
        if unseparated or options.get("occlude"):
            return solve_again(network, {"occlude": options.get("occlude", ())}, monitor)
        return network

    def _as_stated(self, network: Network, flow: Floats) -> Network:
        raw, monitor = self.raw, self.monitor
        if (flow >= 0).all() and raw.open_points is None:
            hint = direction_hint(network, raw, self.options, monitor)
            flow = signed_flow(network, flow, *hint, monitor)
        network = with_stated_flow(network, flow, self._declared_open(network), raw.labels, monitor)
        if not raw.stored_flow:
            if "flow" not in self.options:
                self._check_conditions(network)
            return with_file_pressures(network, raw, self.options, self.length_unit, monitor)
        if "flow" in self.options:  # the stored pressures belong to another flow
            return replace(network, pressure=None, boundary_pressure=None, boundary_inflow=None)
        return network

    def _check_conditions(self, network: Network) -> None:
        """The owners' programs solve from the conditions, so flows beside them may be old."""
        raw, conditions = self.raw, self.raw.conditions
        if (
            conditions
            and conditions.direction is not None
            and np.nan_to_num(conditions.direction).any()
        ):
            self.monitor.warn(
                f"{raw.name} has boundary nodes with only a direction, as input for an estimate "
                "has. Its flows were used. To estimate them anew, give --estimate-flow."
            )
        with suppress(VasctracerError):  # conditions that cannot be solved contradict nothing
            if conditions is None and raw.boundary_file:
                conditions = read_conditions(raw.boundary_file, raw.labels, {}, Monitor(quiet=True))
            if conditions and len(points := contradicted_points(network, conditions)):
                self.monitor.warn(
                    f"The flows of {raw.name} contradict its boundary conditions, at nodes "
                    f"{first_few(raw.labels[points])}. The flows were used. To solve them anew "
                    "from the conditions, give --solve-flow. If some are unknown, give "
                    "--estimate-flow."
                )

    def _estimated(self, network: Network) -> Network:
        raw, options, monitor = self.raw, self.options, self.monitor
        conditions = known_conditions(network, raw, self.length_unit, options, monitor)
        direction = known_directions(network, monitor)
        knows_blood = network.phase_separation or bool({*BLOOD_OPTIONS} & {*options})
        return estimate(network, conditions, direction, options, monitor, raw.labels, knows_blood)

    def _solved(self, network: Network) -> Network:
        raw, options, monitor = self.raw, self.options, self.monitor
        conditions = self._conditions(network)
        if conditions is None:
            field = self._pressure_field(network)
            unit = pressure_unit(raw, field, self.length_unit, monitor)
            if not field.on_points:
                pressure, is_open = field.values[network.kept], self._declared_open(network)
                return with_segment_pressures(network, pressure, unit, is_open, raw.labels, monitor)
            conditions = hold_pressures(
                network, field.values * unit, raw.tip_pressures, raw.labels, monitor
            )
        solved = solve(network, conditions, monitor, raw.labels)
        if "pressure_drop" in options:
            check_short_cut(solved, raw.labels, monitor)
        return solved

    def _pressure_field(self, network: Network) -> Field:
        """The last source that a file can hold. Without it, unnamed flows are offered."""
        raw, options = self.raw, self.options
        field = find_field(raw, options, "pressure")
        if field and ("pressure_array" in options or not may_be_labels(raw, field)):
            return field
        if field is None and "solve_flow" in options:
            raise VasctracerError(
                f"--solve-flow: {raw.name} holds no boundary conditions or pressures.",
                "Give --boundary or --pressure-drop instead.",
            )
        candidates = flow_candidates(raw, options)
        if field and (not candidates or "solve_flow" in options):
            self.monitor.warn(
                f"{field.name!r} holds small whole numbers, which may be labels and not pressures. "
                "If so, give --flow-array, --boundary or --pressure-drop."
            )
            return field
        cause = f"holds no flow, velocity or pressure. {list_arrays(raw)}"
        alternatives: list[ReadingOptions] = []
        for name in candidates:
            speeds = median_speeds("flow", raw.segment_arrays[name], network.radius)
            fitting = fitting_units(speeds, network.radius)
            alternatives += [{"flow_array": name, "flow_unit": unit} for unit in fitting]
        if candidates:
            cause = f"names no flow, but {candidates[0]!r} adds up at junctions as a flow does."
        if field:
            cause += f" {field.name!r} may hold labels, and was not taken as the pressure."
            alternatives.append({"pressure_array": field.name, "pressure_unit": "mmHg"})
        remedy = "Name one with --flow-array, --velocity-array or --pressure-array."
        raise self._no_flow(network, cause, remedy, *alternatives)

    def _conditions(self, network: Network) -> Conditions | None:
        """From the options, or else from the file. None if only its pressures are left to try."""
        raw, options, monitor = self.raw, self.options, self.monitor
        if "boundary" in options:
            return read_conditions(Path(options["boundary"]), raw.labels, options, monitor)
        if "pressure_drop" in options:
            return first_look(network, options, self._roots(network), monitor)
        if raw.unsolved:
            raise self._no_flow(
                network,
                "is the unsolved initial state of a simulation, with no pressure yet.",
                "Use a later file or the .pvd.",
            )
        if "pressure_array" in options:
            return None
        if raw.conditions:
            if len(unknown := raw.conditions.unknown):
                nodes = first_few(raw.labels[unknown])
                cause = f"holds no flow, and no value for boundary nodes {nodes}."
                remedy = "To estimate them, give --estimate-flow."
                raise self._no_flow(network, cause, remedy, {"estimate_flow": True})
            unlisted = network.graph.degree == 1
            unlisted[network.joint[raw.conditions.point]] = False
            if unlisted.any():
                nodes = first_few(raw.labels[unlisted])
                monitor.warn(
                    f"Tips with no boundary condition are closed: nodes {nodes}. If they are open "
                    "and their conditions are unknown, give --estimate-flow."
                )
            return raw.conditions
        if raw.boundary_file is None:
            return None
        try:
            return read_conditions(raw.boundary_file, raw.labels, options, monitor)
        except VasctracerError as fault:
            cause = f"holds no flow, and its boundary table cannot be used: {fault.cause}"
            raise self._no_flow(network, cause, fault.remedy) from None

    def _roots(self, network: Network) -> Ints | None:
        """The file's own, or for a tree the one point at which all of its centrelines begin."""
        raw = self.raw
        if raw.roots is not None or raw.line is None or self.options.get("drop_along") != "tree":
            return raw.roots
        _, first, sizes = np.unique(raw.line, return_index=True, return_counts=True)
        start = np.unique(network.joint[raw.segments[first, 0]])
        is_fan = len(start) == 1 and sizes.min() > 1 and network.graph.degree[start[0]] > 1
        return start if is_fan else None

    def _declared_open(self, network: Network) -> Bools:
        """(points,): where the file says that blood may enter or leave."""
        raw, declared = self.raw, np.zeros(len(network.points), bool)
        if raw.open_points is not None and "flow" not in self.options:
            declared[network.joint[raw.open_points]] = True
        if raw.conditions and not raw.stored_flow:
            declared[network.joint[raw.conditions.point]] = True
        return declared

    def _no_flow(
        self, network: Network, cause: str, first_remedy: str = "", *alternatives: ReadingOptions
    ) -> VasctracerError:
        for keyword in _SOURCE_OPTIONS:
            if keyword in self.options:
                return VasctracerError(
                    f"{network.name} {cause}",
                    f"{first_remedy} Check {flag(keyword)}: it must lead from an inlet to an "
                    "outlet along connected vessels.".lstrip(),
                )
        pascals = units.size_of(self.options.get("pressure_unit", "Pa"), "pressure")
        estimates: list[ReadingOptions] = [{"estimate_flow": True}] * is_capillary_bed(network)
        return MissingOption(
            f"{network.name} {cause}",
            f"{first_remedy} Give flows with --flow FILE.csv, or solve them from --boundary "
            "FILE.csv. For a first look, give --pressure-drop in Pa.".lstrip(),
            *alternatives,
            *suggest_first_looks(network, self.raw.roots is not None, pascals),
            *estimates,
        )

    def _report(self, network: Network) -> None:
        graph = network.graph
        component = graph.component[graph.ends[:, 0]]
        idle = component[~np.isin(component, graph.component[network.supply != 0])]
        if len(idle):
            self.monitor.note(
                f"Components with no flow, which blood never reaches: {len(np.unique(idle)):,}, "
                f"with {counted(len(idle), 'segment')}."
            )
        speed = np.abs(network.velocity[network.kept])
        if not SPEED[0] <= typical(speed) <= SPEED[1] or speed.max() > 10 * SPEED[1]:
            self.monitor.warn(
                f"The speeds are unlike those of blood: the median is {typical(speed):.2g} m/s "
                f"and the highest {speed.max():.2g} m/s. Check --length-unit, --flow-unit and "
                "--pressure-unit."
            )
