"""The sleeves in the kernel's terms. See "Sleeves" in docs/particles.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vasctracer.methods.chains import Chains
from vasctracer.methods.particles.ages import AgeBins
from vasctracer.methods.particles.batch_sums import BatchSums
from vasctracer.methods.particles.plan import Plan
from vasctracer.methods.particles.source import Source
from vasctracer.model.problem import Problem
from vasctracer.support.arrays import Ints

_NEVER = 1e25  # steps: the rest behind a tight wall, within single precision
_WHOLE = 2**24  # the largest weight of a sample; weights are whole, so that their sums are exact

WITHOUT_SLEEVES = {
    **dict.fromkeys(("mean_rest", "sleeve_weight")),
    **dict.fromkeys(("uptake", "shortest_rest", "longest_rest", "total_rate"), 0.0),
    **dict.fromkeys(("total_shift", "total_bins"), 0),
}


@dataclass(frozen=True, eq=False)
class KernelSleeves:
    arguments: dict[str, Any]
    bins: AgeBins  # of the total over all sleeves
    weight: float  # the time in a sleeve that a unit of that total stands for, over a sample's

    @classmethod
    def of(
        cls, problem: Problem, chains: Chains, plan: Plan, source: Source, cells: Ints
    ) -> "KernelSleeves | None":
        """`cells` (chains,) are the numbers of each one's cells in the guide."""
        edges = chains.merged
        if edges.sleeves is None:
            return None
        mean_rest = np.minimum(1 / edges.emptying_rate, _NEVER * plan.dt) / plan.dt
        held = edges.leak_rate / edges.emptying_rate
        weight = float(held.max()) / _WHOLE or 1.0
        bins = AgeBins.widening(source.injection, problem.curve_times, edges.turnover_time)
        arguments = {
            "mean_rest": np.repeat(mean_rest.astype(np.float32), cells),
            "uptake": edges.sleeves.uptake * plan.dt,
            "shortest_rest": source.shortest_rest / plan.dt,
            "longest_rest": plan.rest_cap / plan.dt,
            "sleeve_weight": np.repeat(np.rint(held / weight).astype(np.int32), chains.size),
            "total_rate": bins.rate * plan.dt,
            "total_shift": bins.shift,
            "total_bins": bins.count,
        }
        return cls(arguments, bins, weight)

    def sums(self, particles: int, total: Ints) -> BatchSums:
        """A row for each time of the curves, from a batch's `total` by bin."""
        assert self.bins.weights is not None
        weighted = np.einsum("bt,b->t", self.bins.weights, total[:-1])
        return BatchSums(particles, weighted[:, None], np.array([total.sum()], np.float64))
