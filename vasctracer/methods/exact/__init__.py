"""The exact solution: closed forms in the Laplace domain. docs/exact.md derives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from vasctracer.methods.method import Method
from vasctracer.support.options import Number

if TYPE_CHECKING:
    from vasctracer.methods.method import Solver


@dataclass(frozen=True, eq=False)
class Exact(Method):
    tolerance: Annotated[
        float | None,
        Number(
            "E",
            "The largest outlet error and field error of the exact solution.",
            if_absent="1e-6, or more where that would take minutes",
        ),
    ] = None

    label: ClassVar = "exact solution"
    tissues: ClassVar = ("sink", "sleeve")
    hardware_options: ClassVar = ("threads",)

    def solver(self) -> "Solver":
        from vasctracer.methods.exact.solve import solve

        return solve

    @classmethod
    def describe(cls, summary: Mapping[str, Any]) -> str:
        if "tolerance" not in summary:  # release 0.1.0 stored none
            return cls.label
        return f"{cls.label}, tolerance {summary['tolerance']:g}"
