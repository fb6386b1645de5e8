"""What a source of tracer gives over time. Those of the inlets and of the sleeves add up."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from vasctracer.methods.chains import Chains
from vasctracer.methods.exact.steady_state import SteadyState
from vasctracer.methods.particles import concentrations, estimates
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.tally import Tally
from vasctracer.model.problem import Problem, Vessels
from vasctracer.results.method_output import Estimate, MassBalance, TissueCourse
from vasctracer.support.arrays import Floats

_RATES = 256  # to an octave: sleeves that empty within so narrow a range count as one


@dataclass(frozen=True, eq=False)
class Course:
    """As in `MethodOutput`."""

    concentration: Estimate[Floats]
    outlet: Estimate[Floats]
    breakthrough: Estimate[Floats]
    balance: MassBalance
    tissue: TissueCourse | None

    @classmethod
    def of(
        cls,
        problem: Problem,
        chains: Chains,
        job: KernelJob,
        tally: Tally,
        steady: SteadyState | None,
    ) -> "Course":
        in_vessels, in_sleeves = concentrations.fields(problem, chains, job, tally, steady)
        outlet, breakthrough = concentrations.curves(problem, job, tally, steady)
        tissue = None
        if in_sleeves:
            mean = concentrations.mean_of_sleeves(problem, job, tally, steady, in_sleeves.value)
            tissue = TissueCourse(in_sleeves, mean)
        balance = estimates.mass_balance(problem, chains, job, tally)
        return cls(in_vessels, outlet, breakthrough, balance, tissue)

    def with_washout(self, problem: Problem, released: "Course | None") -> "Course":
        """Add the initial tracer, in place. `released` is the course of what leaves its sleeve."""
        assert self.tissue is not None
        balance, vessels = self.balance, problem.vessels
        if released:
            for ours, theirs in zip(self._estimates(), released._estimates(), strict=True):
                assert ours.error is not None and theirs.error is not None
                np.add(ours.value, theirs.value, out=ours.value)
                np.hypot(ours.error, theirs.error, out=ours.error)
            both = np.add(astuple(balance), astuple(replace(released.balance, injected=0.0)))
            balance = MassBalance(*both.tolist())

        initial, unreleased = problem.initial, self.tissue.mean.value
        problem.add_unreleased(self.tissue.field.value)
        unreleased += initial * _share_unreleased(vessels, problem.curve_times)
        amount = initial * vessels.sleeve_pores * vessels.length / vessels.length.sum()
        gone = -amount * np.expm1(-problem.t_end * vessels.emptying_rate)
        balance = replace(
            balance,
            initial=float(amount.sum()),
            in_tissue=balance.in_tissue + float((amount - gone).sum()),
            lost=balance.lost + float(np.sum(gone * (1 - vessels.return_chance))),
        )
        return replace(self, balance=balance)

    def clip(self, low: float, high: float) -> None:
        """All concentrations, in place."""
        for estimate in self._estimates():
            np.clip(estimate.value, low, high, out=estimate.value)

    def _estimates(self) -> list[Estimate[Floats]]:
        of_tissue = [self.tissue.field, self.tissue.mean] if self.tissue else []
        return [self.concentration, self.outlet, self.breakthrough, *of_tissue]


def _share_unreleased(vessels: Vessels, times: Floats) -> Floats:
    """(times,): of the initial tracer, what has never left its sleeve."""
    rate = vessels.emptying_rate
    _, group = np.unique(np.rint(_RATES * np.log2(rate)), return_inverse=True)
    length = np.bincount(group, vessels.length)
    mean_rate = np.bincount(group, vessels.length * rate) / length
    share: Floats = np.einsum("tg,g->t", np.exp(-np.outer(times, mean_rate)), length / length.sum())
    return share
