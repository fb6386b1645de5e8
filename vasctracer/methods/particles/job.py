"""A problem in the kernel's terms, and a batch of particles sent through it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vasctracer.backends.device import Control, Device, divide, zeros
from vasctracer.backends.layout import LEAKED, STOPPED, records
from vasctracer.backends.tables import both_ways, graph_arguments
from vasctracer.methods.chains import Chains
from vasctracer.methods.particles import Particles
from vasctracer.methods.particles.ages import AgeBins
from vasctracer.methods.particles.batch_sums import BatchSums
from vasctracer.methods.particles.jumps import jump_table
from vasctracer.methods.particles.plan import Plan
from vasctracer.methods.particles.sleeves import WITHOUT_SLEEVES, KernelSleeves
from vasctracer.methods.particles.source import Source
from vasctracer.methods.particles.tally import SparseCounts, Tally, count_by_octave
from vasctracer.model.problem import Problem
from vasctracer.support import limits
from vasctracer.support.arrays import Floats, Ints, runs, starts

_CELLS_PER_VESSEL = 4  # in the guide from a position on a chain to the vessel there
_LEAST_SIGMA = 1e-6  # of the largest; single precision cannot span a wider range of units
_TALLY_BUDGET = 2**24  # entries, beyond which an input curve gets no finer bins of age


class LaunchOutput(NamedTuple):
    """What one launch gives."""

    place: Ints  # (particles,): where each starts, among those of the source
    fate: NDArray[np.int32]  # (particles,): an outlet, LEAKED or STOPPED
    age: Floats  # (particles,), s, at the end
    counts: Ints  # (age bins, members and their sleeves): samples of position
    ages: Floats  # (members,), s: the sum of those samples' ages
    moves: int  # strides, crossings and rests, a measure of the work
    sleeve_total: Ints  # (its bins of age,)


@dataclass(frozen=True, eq=False)
class KernelJob:
    """All that a worker needs to run any batch.

    The kernel's unit of length is a guide cell. On each chain it is in proportion to σ, so that
    the noise is the same number everywhere, whatever the diffusivity.
    """

    scheme: str
    arguments: dict[str, Any]  # those that no batch changes
    plan: Plan
    seed: int
    unit: Floats  # (chains,), m: the kernel's unit of length on each
    source: Source
    sleeves: KernelSleeves | None
    inlets: int
    outlets: int
    reported_outlets: int  # how many
    transit_times: Floats
    holding_time: float  # s
    field_bins: AgeBins
    curve_bins: AgeBins

    @classmethod
    def of(
        cls,
        problem: Problem,
        chains: Chains,
        plan: Plan,
        source: Source,
        method: Particles,
        leaps: bool,
    ) -> "KernelJob":
        edges, dt, members = chains.merged, plan.dt, len(chains.member)
        sigma, relative_sigma = _noise_levels(edges.diffusivity)
        base_unit = float(np.sum(edges.length / relative_sigma)) / (_CELLS_PER_VESSEL * members)
        unit = base_unit * relative_sigma
        length, drift = (edges.length / unit).astype(np.float32), edges.velocity * dt / unit
        cells = length.astype(np.int64) + 1
        jumps = jump_table(edges, sigma / math.sqrt(dt), relative_sigma, method.scheme)
        by_port = records(
            "TransportPort",
            length=both_ways(length),
            drift=both_ways(drift, -drift),
            leak=both_ways(edges.leak_rate * dt),
            cell=both_ways(starts(cells)),
        )
        # A particle's clock starts at up to one interval.
        last_step = math.ceil(min(plan.age_cap / dt, limits.STEPS) + plan.interval)
        sleeves = KernelSleeves.of(problem, chains, plan, source, cells)
        arguments = {
            **(sleeves.arguments if sleeves else WITHOUT_SLEEVES),
            **graph_arguments(*jumps, method.seed, leaps),
            "by_port": by_port,
            **_guide(chains, cells, unit),
            "stream": plan.stream,
            "noise": sigma * math.sqrt(dt) / base_unit,
            "interval": plan.interval,
            "last_step": last_step,
            "tick_rate": 2**30 / (last_step + plan.interval + 4 + plan.rest_cap / dt),
            "members": members * (2 if sleeves else 1),
            "leaky": int(edges.leak_rate.any()),
            "path_member": None,
            "path_position": None,
        }
        injection, transit = source.injection, edges.turnover_time
        reported = len(edges.reported_outlets)
        return cls(
            scheme=method.scheme,
            arguments=arguments,
            plan=plan,
            seed=method.seed,
            unit=unit,
            source=source,
            sleeves=sleeves,
            inlets=len(edges.inlets),
            outlets=len(edges.outlets),
            reported_outlets=reported,
            transit_times=problem.transit_times,
            holding_time=edges.holding_time,
            field_bins=AgeBins.of(
                injection, problem.frame_times, transit, _TALLY_BUDGET // arguments["members"]
            ),
            curve_bins=AgeBins.of(
                injection, problem.curve_times, transit, _TALLY_BUDGET // reported
            ),
        )

    @property
    def batches(self) -> list[range]:
        return divide(self.plan.particles, self.plan.batches)

    def launch(
        self, batch: range, bins: AgeBins, device: Device, control: Control, **changes: Any
    ) -> LaunchOutput:
        """Run the kernel, with `changes` to its usual arguments."""
        dt, count, members = self.plan.dt, len(batch), len(self.arguments["stop"])
        place = self.source.places(batch, self.seed)
        own: dict[str, Any] = {
            "first": batch.start,
            "origin": self.source.origin[place].astype(np.int32),
            "fate": np.full(count, STOPPED, np.int32),
            "age": zeros(count, np.float32),
            "counts": zeros((bins.count, self.arguments["members"]), np.uint64),
            "ticks": zeros(members, np.uint64),
            "moves": zeros(1, np.uint64),
            "sleeve_total": zeros(self.arguments["total_bins"] or 1, np.uint64),
            "bins": bins.count,
            "bin_rate": bins.rate * dt,
            "cut_rate": bins.cut_rate * dt,
            "cut_phase": bins.cut_phase,
            "bin_shift": bins.shift,
        }
        kernel = f"transport_{self.scheme}{'_sleeve' if self.sleeves else ''}"
        device.launch(kernel, self.arguments | own | changes, count, control)
        age, ages = own["age"].astype(np.float64), own["ticks"] / self.arguments["tick_rate"]
        counts, moves = own["counts"].view(np.int64), int(own["moves"][0])
        total = own["sleeve_total"].view(np.int64)
        return LaunchOutput(place, own["fate"], age * dt, counts, ages * dt, moves, total)

    def run(self, batch: range, device: Device, control: Control) -> Tally:
        place, fate, age, counts, ages, moves, total = self.launch(
            batch, self.field_bins, device, control
        )
        inlet = 0 * place if self.source.shortest_rest else place  # a washout needs no routes
        early = counts[:-1].sum(axis=0)
        samples = (early + counts[-1]).astype(np.float64)
        field = BatchSums(len(batch), self.field_bins.respond(counts), samples)
        del counts

        leaves, leaks = fate >= 0, fate == LEAKED
        outlet, exit_age, leak_age = fate[leaves].astype(np.int64), age[leaves], age[leaks]
        bins, injection = self.curve_bins, self.source.injection
        exits = np.minimum(outlet, self.reported_outlets) * bins.count + bins.index(exit_age)
        # Stopped particles count with the age that they reached, which is a lower bound.
        transit = age[~leaks] / self.holding_time
        square = transit * transit
        power_sums = [np.sum(x) for x in (transit, square, square * transit, square * square)]
        t_end = self.transit_times[-1]
        return Tally(
            particles=len(batch),
            moves=moves,
            stopped=len(transit) - len(outlet),
            field=field,
            ages=BatchSums(len(batch), ages[None], samples[: len(ages)]),
            early=early,
            exits=np.bincount(exits, minlength=(self.reported_outlets + 1) * bins.count),
            passed=self._by_interval(exit_age),
            lost=self._by_interval(leak_age),
            amounts=np.array([injection.integral(t_end - a).sum() for a in (exit_age, leak_age)]),
            power_sums=np.array([len(transit), *power_sums]),
            transit_counts=count_by_octave(transit),
            routes=SparseCounts(
                *np.unique(inlet[leaves] * self.outlets + outlet, return_counts=True)
            ),
            entered=np.bincount(inlet, minlength=self.inlets),
            in_sleeves=self.sleeves.sums(len(batch), total) if self.sleeves else None,
            early_in_sleeves=int(total[:-1].sum()),
        )

    @staticmethod
    def merge(total: Tally, part: Tally) -> Tally:
        return total.add(part)

    def _by_interval(self, age: Floats) -> Ints:
        """How many of `age` lie between each two transit times, and after the last."""
        before: Ints = np.append(np.sort(age).searchsorted(self.transit_times), len(age))
        return before[1:] - before[:-1]


def _noise_levels(diffusivity: Floats) -> tuple[float, Floats]:
    """The largest σ = √(2D), and each edge's σ as a share of it."""
    largest = float(diffusivity.max())
    if largest == 0:
        return 0.0, np.ones(len(diffusivity))
    return math.sqrt(2 * largest), np.maximum(np.sqrt(diffusivity / largest), _LEAST_SIGMA)


def _guide(chains: Chains, cells: Ints, unit: Floats) -> dict[str, Any]:
    """For each cell, the member in which it begins; and where each member ends."""
    chain, _ = runs(chains.size)
    stop = (chains.stop / unit[chain]).astype(np.float32)
    stop[np.cumsum(chains.size) - 1] = np.inf
    # A member holds the cells that begin at or before its end, and in no earlier member.
    held = starts(cells)[chain] + np.minimum(np.floor(stop) + 1.0, cells[chain]).astype(np.int64)
    guide = np.repeat(np.arange(len(stop), dtype=np.int32), np.diff(held, prepend=0))
    return {"guide": guide, "stop": stop}
