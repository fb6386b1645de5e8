"""A vascular network with balanced flow, in SI units and in the order of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vasctracer import topology
from vasctracer.arrays import Bools, Floats, Ints
from vasctracer.checks import check_each, per_edge
from vasctracer.errors import VasctracerError

# Of the flow through a point, the share that counts as rounding rather than as a source.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Straight cylindrical segments between points, and the steady flow through them.

    Points and segments are those of the file, so results map back to it. Repairs live in
    `joint` and `proxy`. Get one from `read_network` or `Network.from_arrays`.
    """

    points: Floats  # (points, 3), m
    segments: Ints  # (segments, 2), the points at the two ends
    radius: Floats  # (segments,), m
    length: Floats  # (segments,), m; longer than the straight distance if the vessel winds
    flow: Floats  # (segments,), m³/s, from the first point to the second
    supply: Floats  # (points,), m³/s; positive at an inlet, negative at an outlet, else 0
    joint: Ints  # (points,), the point itself, or the coincident one that it was merged into
    proxy: Ints  # (segments,), itself, or for a removed segment the one whose result it shows
    point_ids: Ints  # (points,), what the file calls each point, and so what users call it
    name: str = "the network"  # for messages: the path of the file
    arrays: Mapping[str, Floats] = field(default_factory=dict)  # the file's values by segment
    options: Mapping[str, Any] = field(default_factory=dict)  # keywords given to `read_network`
    notes: tuple[str, ...] = ()  # what was assumed and repaired on reading
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        points: ArrayLike,
        segments: ArrayLike,
        radius: ArrayLike,
        flow: ArrayLike,
        length: ArrayLike | None = None,
    ) -> "Network":
        """A network from SI arrays. Any point where flow does not balance is an inlet or outlet."""
        xyz, ends = np.array(points, dtype=np.float64), np.array(segments)
        check_geometry("the network", xyz, ends)
        ends = ends.astype(np.int64)
        if length is None:
            length = straight_length(xyz, ends)
        radii, flows, lengths = (
            per_edge(name, values, len(ends))
            for name, values in (("radius", radius), ("flow", flow), ("length", length))
        )
        supply = topology.divergence(ends, flows, len(xyz))
        floor = _ROUNDING * (topology.throughput(ends, flows, len(xyz)) + 1e-6 * abs(flows).max())
        supply[np.abs(supply) <= floor] = 0
        index = np.arange(len(xyz))
        return cls(xyz, ends, radii, lengths, flows, supply, index, np.arange(len(ends)), index)

    def __post_init__(self) -> None:
        check_geometry(self.name, self.points, self.segments)
        for quantity, values in (("radius", self.radius), ("length", self.length)):
            sound = np.isfinite(values) & ((values > 0) | ~self.kept)
            check_each(self.name, f"{quantity} of segment", values, sound, "a positive number")
        check_each(self.name, "flow of segment", self.flow, np.isfinite(self.flow), "a number")
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.points)} points, {len(self.segments)} segments>"

    @cached_property
    def kept(self) -> Bools:
        """(segments,): false for the zero-length and repeated segments that take no part."""
        return np.equal(self.proxy, np.arange(len(self.proxy)))

    @property
    def velocity(self) -> Floats:
        """(segments,), m/s: the mean speed Q/A, signed as the flow is."""
        area = np.pi * self.radius**2
        return np.divide(self.flow, area, out=np.zeros(len(area)), where=area > 0)

    @property
    def volume(self) -> float:
        """m³, of all segments."""
        return float(np.pi * np.sum((self.radius**2 * self.length)[self.kept]))

    @property
    def inflow(self) -> float:
        """m³/s, through all inlets."""
        return float(self.supply[self.supply > 0].sum())

    def describe(self) -> dict[str, Any]:
        """The facts that `vasctracer info --json` prints."""
        ends = self.joint[self.segments[self.kept]]
        component = topology.components(ends, len(self.points))
        return {
            "file": self.name,
            "points": len(self.points),
            "segments": len(self.segments),
            "components": len(np.unique(component[ends[:, 0]])),
            "volume": self.volume,
            "inflow": self.inflow,
            "inlets": int(np.sum(self.supply > 0)),
            "outlets": int(np.sum(self.supply < 0)),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "needs": [],
        }


def straight_length(points: Floats, segments: Ints) -> Floats:
    """The distance between the ends of each segment."""
    distance: Floats = np.linalg.norm(points[segments[:, 1]] - points[segments[:, 0]], axis=1)
    return distance


def check_geometry(name: str, points: Floats, segments: Ints) -> None:
    """Refuse all but finite (points, 3) coordinates and (segments, 2) indices into them."""
    if not segments.size:
        raise VasctracerError(f"{name} holds no line segments. Give the vessels' centrelines.")
    if points.shape[1:] != (3,) or segments.shape[1:] != (2,) or segments.dtype.kind not in "iu":
        raise VasctracerError(
            f"{name} needs three coordinates for each point and two indices for each segment."
        )
    finite = np.asarray(np.isfinite(points).all(axis=1))
    check_each(name, "position of point", points, finite, "three numbers")
    outside = np.argwhere((segments < 0) | (segments >= len(points)))
    if len(outside):
        segment, end = outside[0]
        raise VasctracerError(
            f"{name}: segment {segment} has the point index {segments[segment, end]}, out of range "
            f"for {len(points)} points. Correct the index, or export the file again."
        )
