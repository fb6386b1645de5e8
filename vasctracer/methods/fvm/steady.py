"""The scheme's own moments and shares, from steady solves."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from vasctracer.methods.fvm.grid import Grid
from vasctracer.methods.fvm.solvers import Solver, solver_for
from vasctracer.methods.steady import TRACE, Moments
from vasctracer.model.problem import Vessels
from vasctracer.results.method_output import Estimate, Shares
from vasctracer.support.arrays import Floats

_PAIRS = 1_000_000  # inlets × outlets
_SHARE_WORK = 1_000_000_000  # solves × the work of each
_BATCH_VALUES = 4_000_000


def find_moments(vessels: Vessels, grid: Grid, source: Floats, smear: float) -> Moments:
    """The scheme's steps add `smear` × the mean to the variance."""
    solves = 3 + min(len(vessels.inlets), len(vessels.outlets))
    solver = solver_for(grid, _ways_out(vessels, grid), solves)
    zeroth = solver.solve(source)
    first = solver.solve(grid.volume * zeroth)
    second = solver.solve(2 * grid.volume * first) + smear * first
    entry, drain = csr_array(grid.feed.T)[vessels.inlets], grid.drain[vessels.outlets]
    inflow = vessels.tracer_inflow.sum()
    return Moments(
        outflow=np.array([zeroth, first, second]) @ drain.sum(axis=0) / inflow,
        concentration=np.array([grid.edge_means(zeroth), grid.edge_means(first)]),
        leaked=_lost_by_vessel(vessels, grid, zeroth) / inflow,
        shares=_shares(vessels, solver, entry, drain),
    )


def _ways_out(vessels: Vessels, grid: Grid) -> Floats:
    """(cells,), m³/s: a loss for the cells that would have no steady state without one."""
    # Without diffusion, a flow of rounding size into a closed tip stays there.
    added = np.where(grid.transport.diagonal() > 0, 0.0, grid.throughflow)
    if vessels.tissue:
        # Tracer reaches no part that it cannot leave, so any loss there changes nothing.
        _, part = connected_components(grid.transport, directed=False)
        closed = np.bincount(part, grid.loss + grid.drain.sum(axis=0)) == 0
        added += closed[part] * grid.volume / vessels.turnover_time
    return added


def _lost_by_vessel(vessels: Vessels, grid: Grid, steady: Floats) -> Floats:
    """(vessels,), m³/s: through the wall, less what comes back."""
    if grid.box is None:
        return vessels.loss_rate * vessels.volume * grid.edge_means(steady)
    first = grid.vessel_cells
    if not grid.box.uptake and vessels.fills_evenly:
        return np.zeros(len(vessels.length))
    from_tissue = -grid.transport[:first, first:]
    lost = from_tissue.sum(axis=1) * steady[:first] - from_tissue @ steady[first:]
    return grid.cells_per_edge * grid.edge_means(lost)


def _shares(vessels: Vessels, solver: Solver, entry: csr_array, drain: csr_array) -> Shares | None:
    """Where each inlet's tracer leaves, or None if that is too much work.

    `entry` (inlets, cells) spreads a unit flux from each inlet, `solver` gives the steady state,
    and `drain` (outlets, cells) turns that into the flux through each outlet.
    """
    inlets, outlets = len(vessels.inlets), len(vessels.outlets)
    if inlets * outlets > _PAIRS or min(inlets, outlets) * solver.work > _SHARE_WORK:
        return None
    # With fewer outlets than inlets, trace backwards from the outlets.
    forward = inlets <= outlets
    source, probe = (entry, drain) if forward else (drain, entry)
    batch = max(_BATCH_VALUES // entry.shape[1], 1)
    solve = solver.solve_many if forward else solver.transposed()
    found = np.hstack(
        [probe @ solve(source[k : k + batch].toarray().T) for k in range(0, source.shape[0], batch)]
    )
    share = found.T if forward else found
    inlet, outlet = np.nonzero(share > TRACE)
    return Shares(vessels.inlets[inlet], vessels.outlets[outlet], Estimate(share[inlet, outlet]))
