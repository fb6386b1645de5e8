"""Runs the steps of reading, and works out which options a file still needs."""

import os
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from vasctracer import topology
from vasctracer.errors import VasctracerError
from vasctracer.monitor import Monitor
from vasctracer.network import Network
from vasctracer.readers.circulation import Circulation
from vasctracer.readers.fields import other_arrays
from vasctracer.readers.formats import parse
from vasctracer.readers.geometry import Geometry, measure
from vasctracer.readers.options import MissingOption, Options, check_options, flag
from vasctracer.readers.raw import RawNetwork
from vasctracer.readers.repairs import Repaired, repair
from vasctracer.readers.stated_flow import stated_flow


def read_network(path: str | os.PathLike[str], **options: Unpack[Options]) -> Network:
    """Read a network file, or a folder of node and edge tables, with balanced flow in SI units.

    What was assumed and repaired is logged, and kept in `Network.notes` and `Network.warnings`.
    Where the file leaves something open, the error says which options to add.

    Geometry: `length_unit` ("m", "cm", "mm", "um") or `voxel_size` (m); `radius` (m) for all
    vessels; `min_radius` (m).

    Arrays or columns that are not recognised: `radius_array`, `diameter_array`, `length_array`,
    `flow_array`, `velocity_array`, `pressure_array`. Their units: `radius_unit`, `flow_unit`,
    `velocity_unit`, `pressure_unit`.

    Flow from elsewhere: `flow` (a table by segment), `boundary` (a table of pressures and flows
    by node), or `pressure_drop` (Pa) with `drop_along` ("x", "y", "z", "tree").

    Viscosity: `viscosity` (Pa·s), or the in-vivo law's `haematocrit` and `red_cell_volume` (fL).
    """
    found = survey(path, **options)
    if found.network is None:
        reasons = "\n".join(str(need) for need in found.needs)
        raise VasctracerError(f"{reasons}\nFor example, add: {' '.join(found.flags)}")
    monitor = Monitor()
    for note in found.network.notes:
        monitor.note(note)
    for warning in found.network.warnings:
        monitor.warn(warning)
    return found.network


@dataclass(eq=False)
class Survey:
    """As much as can be known of a file with the options given."""

    raw: RawNetwork
    monitor: Monitor
    geometry: Geometry | None = None
    graph: Repaired | None = None
    network: Network | None = None
    needs: list[MissingOption] = field(default_factory=list)

    @property
    def flags(self) -> list[str]:
        """The options to add, as they are typed."""
        return [
            f"{flag(key)} {f'{value:g}' if isinstance(value, float) else shlex.quote(str(value))}"
            for need in self.needs
            for key, value in need.suggestion.items()
        ]

    def describe(self) -> dict[str, Any]:
        """`Network.describe`, with None for what the missing options leave unknown."""
        if self.network:
            return self.network.describe()
        raw, geometry, graph = self.raw, self.geometry, self.graph
        volume = None
        if geometry and graph:
            volume = float(np.pi * np.sum((geometry.radius**2 * geometry.length)[graph.kept]))
        pieces = topology.components(raw.segments, len(raw.points))[raw.segments[:, 0]]
        return {
            "file": raw.name,
            "points": len(raw.points),
            "segments": len(raw.segments),
            "components": graph.components if graph else len(np.unique(pieces)),
            "volume": volume,
            "inflow": None,
            "inlets": None,
            "outlets": None,
            "notes": self.monitor.notes,
            "warnings": [*self.monitor.warnings, *map(str, self.needs)],
            "needs": self.flags,
        }


def survey(path: str | os.PathLike[str], **keywords: Unpack[Options]) -> Survey:
    """Read a file as far as the options allow, without logging."""
    options = check_options(keywords)
    if not isinstance(path, str | os.PathLike):
        raise VasctracerError(f"The network must be a path, not {type(path).__name__}.")
    monitor = Monitor(quiet=True)
    found = Survey(parse(Path(path), monitor), monitor)
    try:
        _complete(found, options)
    except MissingOption as need:
        _gather_needs(found, options, need)
    return found


def _complete(found: Survey, options: Options) -> None:
    """Fill in the survey step by step, so that it keeps what was learnt before a refusal."""
    raw, monitor = found.raw, found.monitor
    found.geometry = geometry = measure(raw, options, monitor)
    stated = stated_flow(raw, geometry, options, monitor)
    found.graph = graph = repair(raw, geometry, stated.values if stated else None, monitor)
    flow = np.zeros(len(raw.segments))
    flow[graph.kept], supply = Circulation(raw, geometry, graph, options, monitor).find()
    found.network = Network(
        points=geometry.points,
        segments=raw.segments,
        radius=geometry.radius,
        length=np.where(graph.kept, geometry.length, 0.0),
        flow=flow,
        supply=supply,
        joint=graph.joint,
        proxy=graph.proxy,
        point_ids=raw.point_ids,
        name=raw.name,
        arrays=other_arrays(raw, geometry.used | {stated.array or "" if stated else ""}),
        options=options,
        notes=tuple(monitor.notes),
        warnings=tuple(monitor.warnings),
    )


def _gather_needs(found: Survey, options: Options, need: MissingOption) -> None:
    """Follow each suggestion in turn, so that the user hears of all that is missing at once."""
    while not need.suggestion.keys() <= options.keys():
        found.needs.append(need)
        options = options | need.suggestion
        if "pressure_drop" in need.suggestion:
            return  # the last thing that can be missing
        trial = Survey(found.raw, Monitor(quiet=True))
        try:
            _complete(trial, options)
        except MissingOption as further:
            need = further
        else:
            return
        finally:
            found.graph = found.graph or trial.graph  # what is joined to what has no unit
    raise need
