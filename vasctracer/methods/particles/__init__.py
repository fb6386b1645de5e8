"""The particle method. docs/particles.md derives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from vasctracer.methods.method import Method, Timestep
from vasctracer.support import limits
from vasctracer.support.monitor import counted
from vasctracer.support.options import Choice, Count

if TYPE_CHECKING:
    from vasctracer.methods.method import Solver


@dataclass(frozen=True, eq=False)
class Particles(Method):
    dt: Timestep = None
    scheme: Annotated[str, Choice("flux|paper", "The particle scheme.")] = "flux"
    particles: Annotated[
        int | None,
        Count(
            "N", "How many particles.", if_absent="from the network", low=1, high=limits.PARTICLES
        ),
    ] = None
    seed: Annotated[int, Count("N", "The same seed gives the same result.", high=2**64 - 1)] = 0
    paths: Annotated[
        int, Count("N", "Also write this many particles as moving points.", high=100_000)
    ] = 0

    label: ClassVar = "particles"
    variants: ClassVar = {"flux": {"scheme": "flux"}, "paper": {"scheme": "paper"}}
    simulate_only: ClassVar = ("paths",)
    tissues: ClassVar = ("sink", "sleeve")
    hardware_options: ClassVar = ("device", "threads", "scheduler")

    def solver(self) -> "Solver":
        from vasctracer.methods.particles.solve import solve

        return solve

    @classmethod
    def describe(cls, summary: Mapping[str, Any]) -> str:
        return (
            f"{counted(summary['particles'], 'particle')}, scheme {summary['scheme']}, "
            f"dt {summary['dt']:g} s, on {summary['backend']}"
        )
