"""The network's flow, from the best source that the file and the options offer."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vasctracer.arrays import Floats
from vasctracer.checks import check_each
from vasctracer.errors import VasctracerError
from vasctracer.flow import poiseuille, viscosity
from vasctracer.flow.balance import SMALL, balance, supply_of
from vasctracer.flow.direction import imbalance, orient
from vasctracer.monitor import Monitor
from vasctracer.readers import boundary, units
from vasctracer.readers.fields import Field, find_field, list_arrays
from vasctracer.readers.geometry import Geometry, extent, one_digit, typical
from vasctracer.readers.names import matches
from vasctracer.readers.options import MissingOption, Options, flag
from vasctracer.readers.raw import Conditions, RawNetwork
from vasctracer.readers.repairs import Repaired
from vasctracer.readers.stated_flow import along_segments

_SPEED = (1e-6, 2.0)  # m/s, what the median speed of blood can be
_PASCALS = (400.0, 5e4)  # the highest pressure: above any in mmHg, and below arteries in dyn/cm²
_FLOW_OPTIONS = (
    "flow",
    "boundary",
    "pressure_drop",
    "flow_array",
    "velocity_array",
    "pressure_array",
)


@dataclass(frozen=True, eq=False)
class Circulation:
    """Finds (kept segments,) flows and (points,) supplies, in m³/s, and reports how."""

    raw: RawNetwork
    geometry: Geometry
    graph: Repaired
    options: Options
    monitor: Monitor

    def find(self) -> tuple[Floats, Floats]:
        flow, supply = self._from_best_source()
        if not supply.any():
            raise self._no_flow("has no flow through it: nothing enters or leaves.")
        self._report(flow, supply)
        return flow, supply

    def _from_best_source(self) -> tuple[Floats, Floats]:
        raw, graph, options = self.raw, self.graph, self.options
        if graph.flow is not None:
            for keyword in sorted({"viscosity", "haematocrit", "red_cell_volume"} & {*options}):
                self.monitor.warn(
                    f"{flag(keyword)} has no effect, as the flow is read, not solved."
                )
            return self._balance(self._directed(graph.flow))
        if "boundary" in options:
            path = Path(options["boundary"])
            return self._solve(boundary.read_conditions(path, raw.labels, options, self.monitor))
        if "pressure_drop" in options:
            return self._solve(
                boundary.first_look(raw, self.geometry, graph, options, self.monitor)
            )
        if raw.unsolved:
            raise self._no_flow(
                "is the unsolved initial state of a simulation, with no pressure yet. "
                "Use a later file or the .pvd."
            )
        if raw.conditions and "pressure_array" not in options:
            unknown = np.isnan(raw.conditions.pressure) & np.isnan(raw.conditions.inflow)
            if unknown.any():
                nodes = boundary.name_nodes(raw.labels, raw.conditions.point[unknown])
                raise self._no_flow(f"holds no flow, nor a value for boundary nodes {nodes}.")
            unlisted = graph.degree == 1
            unlisted[graph.joint[raw.conditions.point]] = False
            if unlisted.any():
                nodes = boundary.name_nodes(raw.labels, np.flatnonzero(unlisted))
                self.monitor.warn(f"Tips with no boundary condition are closed: nodes {nodes}.")
            return self._solve(raw.conditions)
        if raw.boundary_file and "pressure_array" not in options:
            try:
                conditions = boundary.read_conditions(
                    raw.boundary_file, raw.labels, options, self.monitor
                )
            except VasctracerError as fault:
                raise self._no_flow(
                    f"holds no flow, and its boundary table fails: {fault}"
                ) from None
            return self._solve(conditions)
        if field := find_field(raw, options, "pressure"):
            return self._from_pressure(field)
        raise self._no_flow(
            f"holds no flow, velocity or pressure. {list_arrays(raw)} "
            "Name one with --flow-array, --velocity-array or --pressure-array."
        )

    def _no_flow(self, cause: str) -> VasctracerError:
        for keyword in _FLOW_OPTIONS:
            if keyword in self.options:
                return VasctracerError(
                    f"{self.raw.name} {cause} Check {flag(keyword)}: it must lead from an inlet "
                    "to an outlet along connected vessels."
                )
        # The drop that gives a wall shear stress of about 1 Pa, as in living vessels.
        reach = max(extent(self.geometry.points), typical(self.geometry.length))
        return MissingOption(
            f"{self.raw.name} {cause} Flows can come from --flow FILE.csv, or be solved from "
            "--boundary FILE.csv, or for a first look from --pressure-drop in Pa.",
            pressure_drop=one_digit(min(2 * reach / typical(self.geometry.radius), 1e4)),
        )

    def _solve(self, conditions: Conditions) -> tuple[Floats, Floats]:
        graph = self.graph
        pressure, inflow = boundary.at_vertices(conditions, graph, self.raw.labels, self.monitor)
        held, fed = ~np.isnan(pressure), inflow != 0
        closed = np.count_nonzero((graph.degree == 1) & ~held & ~fed)
        span = (
            f", at {np.nanmin(pressure):.5g} to {np.nanmax(pressure):.5g} Pa" if held.any() else ""
        )
        self.monitor.note(
            f"Solved Poiseuille flow from {conditions.name}. Nodes with a pressure: "
            f"{held.sum():,}{span}; with a flow: {fed.sum():,}; closed tips: {closed:,}."
        )
        if max(np.abs(pressure[held]).max(initial=0), np.abs(inflow).max()) > 1e30:
            raise VasctracerError(f"{conditions.name} has a value above 1e30. Correct it.")
        flow = poiseuille.poiseuille_flow(graph.ends, self._conductance(), pressure, inflow)
        return flow, supply_of(graph.ends, flow, held | fed)

    def _from_pressure(self, field: Field) -> tuple[Floats, Floats]:
        raw, graph = self.raw, self.graph
        sound = np.abs(field.values) < 1e30
        if field.on_points:
            sound |= np.isnan(field.values) & (not raw.tip_pressures)
        what = f"pressure of {'point' if field.on_points else 'segment'}"
        check_each(raw.name, what, field.values, sound, "a number")
        unit = field.unit or self._pressure_unit(field)
        size = units.size_of(unit, "pressure", f"{raw.name}, {field.name!r}")
        assumed = "" if field.unit else f", assumed to be in {unit}"
        self.monitor.note(f"Took {field.name!r} as the pressure{assumed}.")
        if field.on_points:
            return self._solve(
                boundary.hold_pressures(raw, graph, field.values * size, self.monitor)
            )
        pressure, conductance = field.values[graph.kept], self._conductance() * size
        flow = poiseuille.flow_from_segment_pressures(
            graph.ends, conductance, pressure, graph.vertices
        )
        if alone := np.count_nonzero((graph.degree[graph.ends] == 1).all(axis=1)):
            self.monitor.warn(f"Lone segments, whose flow one pressure cannot tell: {alone:,}.")
        return self._balance(flow, noise=2 * conductance * boundary.last_bit(pressure))

    def _pressure_unit(self, field: Field) -> str:
        highest = np.nanmax(np.abs(field.values))
        if self.geometry.unit == 1.0:
            return "Pa"
        if highest <= _PASCALS[0]:
            rival = "mmHg"
        elif highest > _PASCALS[1] or self.geometry.unit == 1e-2:
            rival = "dyn/cm2"
        else:
            return "Pa"
        raise MissingOption(
            f"{self.raw.name} does not state the unit of {field.name!r}, which reaches "
            f"{highest:.3g} and could be in {rival} or Pa. Give --pressure-unit.",
            pressure_unit=rival,
        )

    def _conductance(self) -> Floats:
        radius, length = (
            self.geometry.radius[self.graph.kept],
            self.geometry.length[self.graph.kept],
        )
        return poiseuille.conductance(radius, length, self._viscosity(radius))

    def _viscosity(self, radius: Floats) -> Floats | float:
        """Pa·s: the options' if they speak of it, else the file's, else the in-vivo law's."""
        raw, options, kept = self.raw, self.options, self.graph.kept
        if "viscosity" in options:
            return options["viscosity"]
        asks_for_law = "haematocrit" in options or "red_cell_volume" in options
        if not asks_for_law and (field := find_field(raw, options, "viscosity")):
            values = field.by_segment(raw.segments)
            sound = ((values > 1e-9) & (values < 1e9)) | ~kept
            check_each(raw.name, "viscosity of segment", values, sound, "a positive number")
            # Relative to plasma at 1 cP, a viscosity is the same number as in cP.
            unit = field.unit or ("cP" if typical(values) > 0.5 else "Pa s")
            self.monitor.note(f"Took {field.name!r} as the viscosity, in {unit}.")
            return values[kept] * units.size_of(unit, "viscosity", f"{raw.name}, {field.name!r}")
        haematocrit: Floats | float = options.get("haematocrit", viscosity.HAEMATOCRIT)
        source = f"a haematocrit of {haematocrit:g}"
        if "haematocrit" not in options and (field := find_field(raw, options, "haematocrit")):
            values = field.by_segment(raw.segments)
            values = values / 100 if typical(values) > 1 else values
            sound = ((values >= 0) & (values < 1)) | ~kept
            check_each(raw.name, "haematocrit of segment", values, sound, "a fraction below 1")
            haematocrit, source = values[kept], f"the haematocrit in {field.name!r}"
        volume = options.get("red_cell_volume", viscosity.RED_CELL_VOLUME)
        self.monitor.note(
            f"Used the in-vivo viscosity for {source} and red cells of {volume:g} fL."
        )
        if narrow := np.count_nonzero(2e6 * radius < viscosity.NARROWEST):
            self.monitor.warn(f"Segments too narrow for the in-vivo viscosity law: {narrow:,}.")
        return viscosity.in_vivo_viscosity(radius, haematocrit, volume)

    def _directed(self, flow: Floats) -> Floats:
        """`flow` itself, unless it is never negative and other directions fit better."""
        graph = self.graph
        if (flow < 0).any() or self.raw.open_points is not None:
            return flow
        hint, source = self._direction_hint()
        as_written = imbalance(graph.ends, flow, graph.vertices)
        if not (hint < 0).any() and as_written < 1e-6:
            return flow
        signed = orient(graph.ends, flow, hint, graph.vertices)
        turned = np.count_nonzero(signed < 0)
        allowed = as_written + 1e-9 if hint.any() else as_written / 2
        if not turned or imbalance(graph.ends, signed, graph.vertices) > allowed:
            return flow
        text = f"The flow is a magnitude. Reversed it in {turned:,} segments"
        if hint.any():
            self.monitor.note(f"{text}, to follow {source}.")
        else:
            self.monitor.warn(
                f"{text}, so that junctions balance. Nothing tells inlets from outlets: check "
                "them with `vasctracer info`, or give signed flows or pressures."
            )
        return signed

    def _direction_hint(self) -> tuple[Floats, str]:
        """(kept segments,): positive where blood runs as written, 0 where nothing tells."""
        raw, graph = self.raw, self.graph
        for match in matches(raw.segment_arrays, "direction"):
            sign = raw.segment_arrays[match.name]
            if sign.ndim == 1 and np.isin(sign, (-1, 0, 1)).all() and (sign < 0).any():
                return sign[graph.kept], repr(match.name)
        named: Options = {}
        if "pressure_array" in self.options:
            named["pressure_array"] = self.options["pressure_array"]
        velocity = None if named else find_field(raw, named, "velocity")
        if velocity and (velocity.values.ndim > 1 or (velocity.values < 0).any()):
            return np.nan_to_num(along_segments(raw, velocity)[graph.kept]), repr(velocity.name)
        if field := find_field(raw, named, "pressure"):
            pressure = np.where(np.abs(field.values) < 1e30, field.values, np.nan)
            if field.on_points:
                fall = pressure[graph.ends[:, 0]] - pressure[graph.ends[:, 1]]
            else:
                radius, length = self.geometry.radius[graph.kept], self.geometry.length[graph.kept]
                conductance = poiseuille.conductance(
                    radius, length, viscosity.in_vivo_viscosity(radius)
                )
                fall = poiseuille.flow_from_segment_pressures(
                    graph.ends, conductance, pressure[graph.kept], graph.vertices
                )
                fall[np.abs(fall) < conductance * boundary.last_bit(pressure[graph.kept])] = 0
            return np.nan_to_num(fall), f"the fall of {field.name!r}"
        inflow = np.zeros(graph.vertices)
        if raw.conditions:
            inflow[graph.joint[raw.conditions.point]] = np.nan_to_num(raw.conditions.inflow)
            inflow[graph.degree > 1] = 0
        return inflow[graph.ends[:, 0]] - inflow[graph.ends[:, 1]], "the boundary flows"

    def _balance(self, flow: Floats, noise: Floats | float = 0.0) -> tuple[Floats, Floats]:
        raw, graph = self.raw, self.graph
        declared = np.zeros(graph.vertices, bool)
        if raw.open_points is not None and "flow" not in self.options:
            declared[graph.joint[raw.open_points]] = True
        if raw.conditions:
            declared[graph.joint[raw.conditions.point]] = True
        result = balance(graph.ends, flow, declared, noise)
        if result.change > 1e-10:
            report = self.monitor.warn if result.change > SMALL else self.monitor.note
            report(
                f"Balanced the flow at junctions, which changed it by {100 * result.change:.2g}%."
            )
        if len(result.sources):
            share = np.abs(result.supply[result.sources]).sum() / np.abs(result.supply).sum() * 2
            self.monitor.warn(
                f"The flow does not balance at {len(result.sources):,} inner nodes, by "
                f"{100 * share:.3g}% of the inflow in sum. They are taken as inlets and outlets: "
                f"nodes {boundary.name_nodes(raw.labels, result.sources)}."
            )
        return result.flow, result.supply

    def _report(self, flow: Floats, supply: Floats) -> None:
        graph = self.graph
        perfused = np.isin(graph.component[graph.ends[:, 0]], graph.component[supply != 0])
        if not perfused.all():
            idle = len(np.unique(graph.component[graph.ends[~perfused, 0]]))
            self.monitor.note(
                f"Components with no flow, which tracer never reaches: {idle:,}, "
                f"with {np.count_nonzero(~perfused):,} segments."
            )
        speed = np.abs(flow) / (np.pi * self.geometry.radius[graph.kept] ** 2)
        if not _SPEED[0] <= typical(speed) <= _SPEED[1] or speed.max() > 10 * _SPEED[1]:
            self.monitor.warn(
                f"The speeds are unlike those of blood: the median is {typical(speed):.2g} m/s "
                f"and the highest {speed.max():.2g} m/s. Check --length-unit, --flow-unit and "
                "--pressure-unit."
            )
