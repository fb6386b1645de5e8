"""Boundary conditions: from a table, from the file's pressures, or for a first look."""

from pathlib import Path

import numpy as np

from vasctracer import topology
from vasctracer.arrays import Bools, Floats, Ints, sum_by
from vasctracer.errors import VasctracerError
from vasctracer.flow.balance import SMALL
from vasctracer.monitor import Monitor
from vasctracer.readers.geometry import Geometry
from vasctracer.readers.names import matches, unit_in
from vasctracer.readers.options import Options
from vasctracer.readers.raw import Conditions, Labels, RawNetwork, locate
from vasctracer.readers.repairs import Repaired
from vasctracer.readers.table import Table, read_table

_KINDS = {  # the numbers are microBlooM's
    "pressure": ("1", "1.0", "p", "pressure", "dirichlet"),
    "inflow": ("2", "2.0", "q", "flow", "inflow", "neumann"),
}


def read_conditions(path: Path, labels: Labels, options: Options, monitor: Monitor) -> Conditions:
    """Read rows of a node with its pressure or its inflow. Rows with neither are closed."""
    table = read_table(
        path,
        lambda header: (
            matches(header, "node")
            and any(matches(header, quantity) for quantity in ("pressure", "inflow", "value"))
        ),
        "the column node, and pressure or flow",
    )
    table.text.check_end(monitor)
    nodes = table.labels(str(table.find("node")))
    locate(table.name, "node", nodes, nodes)
    if column := table.find("unit"):
        raise VasctracerError(
            f"{path} has units in a column {column!r}. Put them in the header instead, "
            "as in: node,pressure (mmHg),flow (nl/min)"
        )
    pressure = _column(table, "pressure", options.get("pressure_unit"))
    inflow = _column(table, "inflow", options.get("flow_unit"))
    has_pressure, has_flow = ~np.isnan(pressure), ~np.isnan(inflow)
    given = has_pressure | has_flow
    for fault, cause in (
        (has_pressure & has_flow, "a node has both a pressure and a flow. Leave one empty."),
        (np.isinf(pressure) | np.isinf(inflow), "the value is infinite. Correct it."),
        (~given & table.spells_nan(), "the value is NaN. Give one, or for a closed tip none."),
    ):
        if fault.any():
            raise table.error(int(np.argmax(fault)), cause)
    if not given.any():
        raise VasctracerError(f"{path} gives no pressure or flow. Fill in two nodes or more.")
    _check_intent(table, pressure, inflow, options, monitor)
    point = locate(table.name, "node", labels, nodes[given])
    return Conditions(table.name, point, pressure[given], inflow[given])


def _check_intent(
    table: Table, pressure: Floats, inflow: Floats, options: Options, monitor: Monitor
) -> None:
    """Look for what the table says besides, and that would be lost or read the other way."""
    has_pressure = ~np.isnan(pressure)
    for column in filter(table.holds_numbers, table.columns):
        filled = table.frame[column].notna().to_numpy()
        if filled.any() and not filled[has_pressure | ~np.isnan(inflow)].any():
            cause = f"{column!r} is neither a pressure nor a flow, and the node has no other value."
            remedy = "Give it under flow, positive into the network, or remove the column."
            raise table.error(int(np.argmax(filled)), f"{cause} {remedy}")
    held, header = pressure[has_pressure], table.find("pressure") or table.find("value") or ""
    unstated = "pressure_unit" not in options and not unit_in(header, "pressure")
    if unstated and len(held) and held.min() >= 1 and held.max() <= 200:
        monitor.warn(
            f"Took the pressures of {table.name}, at most {held.max():g}, to be in Pa. "
            "If they are in mmHg, give --pressure-unit mmHg."
        )
    for match in matches(table.columns, "type"):
        outlet = table.words(match.name).str.match("out", case=False).to_numpy()
        if len(feeding := np.flatnonzero(outlet & (inflow > 0))):
            nodes = table.labels(str(table.find("node")))
            monitor.warn(
                "A positive flow enters the network, also where nodes are called outlets: "
                f"nodes {name_nodes(nodes, feeding)}. Make it negative if it leaves."
            )


def _column(table: Table, quantity: str, unit: str | None) -> Floats:
    """The quantity from its own column, or from the rows of its type in a column of values."""
    if column := table.find(quantity):
        return table.in_si(column, quantity, unit, blanks=True)
    value, kind = table.find("value"), table.find("type")
    if value is None or table.find("pressure") or table.find("inflow"):
        return np.full(len(table), np.nan)
    if kind is None:
        raise VasctracerError(f"{table.name}: call the column {value!r} pressure or flow.")
    kinds = table.words(kind).str.lower()
    known = kinds.isin(_KINDS["pressure"] + _KINDS["inflow"]).to_numpy()
    if not known.all():
        raise table.error(int(np.argmin(known)), "the type must be pressure (1) or flow (2).")
    rows = kinds.isin(_KINDS[quantity]).to_numpy()
    return np.where(rows, table.in_si(value, quantity, unit) if rows.any() else 0.0, np.nan)


def hold_pressures(
    raw: RawNetwork, graph: Repaired, pressure: Floats, monitor: Monitor
) -> Conditions:
    """Conditions from (points,) pressures in Pa, of which NaN are unknown."""
    degree, part = graph.degree[graph.joint], graph.component[graph.joint]
    known, inner = ~np.isnan(pressure), degree > 1
    filler = pressure[inner].max(initial=-np.inf)
    if raw.tip_pressures:
        known &= degree == 1
    elif filler <= 0 and (pressure[inner] == filler).all() and inner.any():
        known &= (degree == 1) & ((pressure != filler) | (filler == 0))
        monitor.note("All inner points have one pressure, which was taken as a filler.")
        if zeros := np.count_nonzero(known & (pressure == 0)):
            monitor.warn(f"Tips held at a pressure of 0: {zeros:,}. To close one, make it NaN.")
    else:
        # Where most points have one, the pressures are a solution and not its conditions.
        is_field = (sum_by(part[inner], known[inner] - 0.5, len(part)) > 0)[part]
        if len(gaps := np.flatnonzero(is_field & ~known & (degree == 1))):
            monitor.warn(f"Tips with no pressure are closed: nodes {name_nodes(raw.labels, gaps)}.")
        known &= ~is_field | _extremes(graph, pressure)
    point = np.flatnonzero(known & (degree > 0))
    return Conditions(raw.name, point, pressure[point], np.full(len(point), np.nan))


def _extremes(graph: Repaired, pressure: Floats) -> Bools:
    """Where a field of pressures shows blood to enter or leave: at its peaks and troughs.

    A dead end is neither, as it is level with its neighbour. Beside a gap, only a tip counts.
    """
    fall = pressure[graph.ends[:, 0]] - pressure[graph.ends[:, 1]]
    fall[np.abs(fall) <= 2 * last_bit(pressure[graph.ends[:, 0]])] = 0
    # Points at one pressure count as one place, or a rounded field would have false peaks.
    place = topology.components(graph.ends[fall == 0], graph.vertices)
    downhill = np.where((fall > 0)[:, None], graph.ends, graph.ends[:, ::-1])[np.abs(fall) > 0]
    tip, by_gap = graph.degree == 1, topology.degree(graph.ends[np.isnan(fall)], graph.vertices) > 0
    feeds, drains, has_tip, unsure = (
        (np.bincount(place[points], minlength=graph.vertices) > 0)[place]
        for points in (*downhill.T, tip, by_gap)
    )
    return np.asarray(((feeds != drains) & ~unsure & (tip | ~has_tip)) | (tip & by_gap))


def last_bit(values: Floats) -> Floats:
    """How far each value may be off from having been stored, in single or double precision."""
    single = values.astype(np.float32)
    if np.array_equal(single, values, equal_nan=True):
        return np.spacing(np.abs(single)).astype(np.float64)
    return 100 * np.spacing(np.abs(values))


def first_look(
    raw: RawNetwork, geometry: Geometry, graph: Repaired, options: Options, monitor: Monitor
) -> Conditions:
    """Pressures that fall by `pressure_drop` along an axis, or from each root to its tips."""
    drop, tip = options["pressure_drop"], graph.degree == 1
    used = graph.degree > 0
    longest = "xyz"[np.argmax(np.ptp(geometry.points[used], axis=0))]
    # From a guessed root, the nearest tips would take all the flow and leave the rest stagnant.
    along = options.get("drop_along", longest if raw.roots is None else "tree")
    if along == "tree":
        roots = _widest_tips(geometry, graph) if raw.roots is None else graph.joint[raw.roots]
        pressure = np.where(tip, 0.0, np.nan)
        pressure[roots] = drop
        start = "widest tip" if raw.roots is None else "root"
        how = f"from the {start} of each component to its other tips"
    else:
        position = geometry.points[:, "xyz".index(along)]
        low, high = position[used].min(), position[used].max()
        if low == high:
            raise VasctracerError(f"{raw.name} is flat in {along}. Give --drop-along {longest}.")
        share = (high - position) / (high - low)
        pressure = np.where(tip | (share < 1e-9) | (share > 1 - 1e-9), drop * share, np.nan)
        how = f"along {along}, held at every tip and on the two end faces"
    monitor.warn(f"The flow is a first look, not data: the pressure falls by {drop:g} Pa {how}.")
    point = np.flatnonzero(~np.isnan(pressure) & used)
    return Conditions("--pressure-drop", point, pressure[point], np.full(len(point), np.nan))


def _widest_tips(geometry: Geometry, graph: Repaired) -> Ints:
    radius = sum_by(graph.ends.ravel(), np.repeat(geometry.radius[graph.kept], 2), graph.vertices)
    tips = np.flatnonzero(graph.degree == 1)
    tips = tips[np.argsort(-radius[tips], kind="stable")]
    return tips[np.unique(graph.component[tips], return_index=True)[1]]


def at_vertices(
    conditions: Conditions, graph: Repaired, labels: Labels, monitor: Monitor
) -> tuple[Floats, Floats]:
    """The (vertices,) pressure and inflow for `poiseuille_flow`, checked to have a solution."""
    vertex, held = graph.joint[conditions.point], ~np.isnan(conditions.pressure)
    pressure = np.full(graph.vertices, np.nan)
    pressure[vertex[held]] = conditions.pressure[held]
    if len(clash := np.flatnonzero(held & (pressure[vertex] != conditions.pressure))):
        raise VasctracerError(
            f"{conditions.name}: node {labels[conditions.point[clash[0]]]} coincides with a node "
            "at another pressure. Give the pressure once."
        )
    inflow = sum_by(vertex, np.nan_to_num(conditions.inflow), graph.vertices)
    if len(idle := conditions.point[graph.degree[vertex] == 0]):
        monitor.warn(f"Boundary nodes on no vessel, and ignored: {name_nodes(labels, idle)}.")
        inflow[graph.degree == 0] = 0

    part = graph.component
    net, gross = (sum_by(part, values, len(part)) for values in (inflow, np.abs(inflow)))
    net[part[vertex[held]]] = 0
    if len(stuck := np.flatnonzero((np.abs(net) > SMALL * gross / 2)[part] & (inflow != 0))):
        raise VasctracerError(
            f"{conditions.name}: the flows at nodes {name_nodes(labels, stuck)} do not sum to "
            "zero, and their vessels reach no node with a pressure. Give one a pressure instead; "
            "a flow is positive into the network."
        )
    excess = np.divide(net, gross, out=np.zeros(len(net)), where=gross > 0)
    if (worst := np.abs(excess).max()) > 1e-9:
        monitor.note(f"Changed boundary flows by up to {100 * worst:.2g}% to make them sum to 0.")
    return pressure, inflow - np.abs(inflow) * excess[part]


def name_nodes(labels: Labels, points: Ints) -> str:
    """The first few of `points`, for a message."""
    more = f" and {len(points) - 5:,} more" if len(points) > 5 else ""
    return ", ".join(map(str, labels[points[:5]])) + more
