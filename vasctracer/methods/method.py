"""What every method offers. docs/code.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from vasctracer.backends.hardware import Hardware
from vasctracer.support.monitor import Monitor
from vasctracer.support.options import Number, OptionSet

if TYPE_CHECKING:
    from vasctracer.model.problem import Problem
    from vasctracer.results.method_output import MethodOutput

    # Its second argument is the method itself, for its options.
    Solver = Callable[[Problem, Any, Hardware, Monitor], MethodOutput]

Timestep = Annotated[float | None, Number("S", "The timestep.", if_absent="from the network")]


@dataclass(frozen=True, eq=False)
class Method(OptionSet, ABC):
    """A way to solve a problem. Its fields are its options, with their checks and defaults.

    A method imports its numerics within `solver`, so that the command line starts at once.
    """

    label: ClassVar[str]  # in figures and reports

    # The values of --tissue that it can solve.
    tissues: ClassVar[tuple[str, ...]] = ("sink",)

    # The rows that `study` runs at each timestep: a name for each, and the options that it sets.
    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    # The options that `compare` and `study` do not offer.
    simulate_only: ClassVar[tuple[str, ...]] = ()

    # The options of `Hardware` that it heeds.
    hardware_options: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def solver(self) -> "Solver":
        """The function that solves a problem, or raises `VasctracerError` if it cannot."""

    def idle_options(self) -> Mapping[str, str]:
        """Its own options that others leave without effect, each with the flags that do so."""
        return {}

    @classmethod
    def describe(cls, summary: Mapping[str, Any]) -> str:
        """How a run was solved, in a line for people, from its summary."""
        return cls.label
