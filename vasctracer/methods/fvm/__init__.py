"""Upwind finite volumes with Euler steps: the scheme of DuMuX."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from vasctracer.methods.method import Method, Timestep
from vasctracer.support.monitor import counted
from vasctracer.support.options import Choice, Count, Switch

if TYPE_CHECKING:
    from vasctracer.methods.method import Solver


@dataclass(frozen=True, eq=False)
class FiniteVolumes(Method):
    dt: Timestep = None
    stepping: Annotated[str, Choice("implicit|explicit", "How finite volumes step in time.")] = (
        "implicit"
    )
    refine: Annotated[int, Count("N", "Use 2^N finite volumes in each segment.", high=20)] = 0
    allow_unstable: Annotated[
        bool, Switch("", "Try an explicit timestep above the stability limit.")
    ] = False

    label: ClassVar = "finite volumes"
    tissues: ClassVar = ("sink", "sleeve", "grid")
    variants: ClassVar = {
        "fvm-explicit": {"stepping": "explicit", "allow_unstable": True},
        "fvm-implicit": {"stepping": "implicit"},
    }

    def solver(self) -> "Solver":
        from vasctracer.methods.fvm.solve import solve

        return solve

    def idle_options(self) -> Mapping[str, str]:
        return {"allow_unstable": "--stepping implicit"} if self.stepping == "implicit" else {}

    @classmethod
    def describe(cls, summary: Mapping[str, Any]) -> str:
        cells = counted(2 ** summary["refine"], "cell")
        dt = f"{summary['dt']:g}"
        if "longest_dt" in summary:
            dt = f"{summary['dt']:.2g} to {summary['longest_dt']:.2g}"
        return f"{summary['stepping']} finite volumes, {cells} per segment, dt {dt} s"


def limiting_place(limit: Mapping[str, Any]) -> str:
    """Where one of a summary's `explicit_limits` is set."""
    return "the tissue" if limit["segment"] is None else f"segment {limit['segment']}"
