"""The methods, each a function from a problem to its solution."""

from collections.abc import Callable
from importlib import import_module

from vasctracer.monitor import Monitor
from vasctracer.problem import Problem
from vasctracer.settings import Settings
from vasctracer.solution import Solution

Solver = Callable[[Problem, Settings, Monitor], Solution]


def solver(method: str) -> Solver:
    """The `solve` function of the package named after the method, imported when first asked for."""
    solve: Solver = import_module(f"{__name__}.{method}").solve
    return solve
