"""The methods that solve a problem, and the one table of them."""

from collections.abc import Mapping
from typing import Any

from vasctracer.methods.exact import Exact
from vasctracer.methods.fvm import FiniteVolumes
from vasctracer.methods.method import Method
from vasctracer.methods.particles import Particles
from vasctracer.support.errors import VasctracerError
from vasctracer.support.options import Choice, Option, declared

METHODS: dict[str, type[Method]] = {
    "particles": Particles,
    "fvm": FiniteVolumes,
    "exact": Exact,
}

DEFAULT_METHOD = "particles"
REFERENCE_METHOD = "exact"  # what the others are measured against


def method_choice() -> Option:
    """The option `--method`."""
    return Choice("|".join(METHODS), "How to solve.", default=DEFAULT_METHOD)


def method_options() -> dict[str, Option]:
    """The options of all methods, by keyword."""
    return {name: option for kind in METHODS.values() for name, option in declared(kind).items()}


def configure_methods(keywords: Mapping[str, Any]) -> dict[str, Method]:
    """Every method, each with those of the `keywords` that are its own."""
    return {name: kind.pick(keywords) for name, kind in METHODS.items()}


def check_tissue(method: str, tissue: str) -> None:
    """Refuse a model of the tissue that a method lacks, and name what would work."""
    if tissue not in (own := METHODS[method].tissues):
        others = " or ".join(name for name, kind in METHODS.items() if tissue in kind.tissues)
        raise VasctracerError(
            f"--method {method} cannot solve --tissue {tissue}.",
            f"Use --method {others}, or --tissue {own[-1]}.",
        )


def name_of(method: Method) -> str:
    return next(name for name, kind in METHODS.items() if type(method) is kind)
