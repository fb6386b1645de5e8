"""The user's reading options, and the refusal that asks for one more."""

import math
import os
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, TypedDict, cast

from vasctracer.errors import VasctracerError, check_choice, check_number
from vasctracer.readers import units


class Options(TypedDict, total=False):
    """The keywords of `read_network`. Each is also a flag, with dashes for underscores."""

    length_unit: str
    voxel_size: float
    radius: float
    min_radius: float
    radius_array: str
    diameter_array: str
    length_array: str
    flow_array: str
    velocity_array: str
    pressure_array: str
    radius_unit: str
    flow_unit: str
    velocity_unit: str
    pressure_unit: str
    flow: str | os.PathLike[str]
    boundary: str | os.PathLike[str]
    pressure_drop: float
    drop_along: str
    viscosity: float
    haematocrit: float
    red_cell_volume: float


class MissingOption(VasctracerError):
    """The file leaves something open. `suggestion` holds options that would settle it."""

    def __init__(self, message: str, **suggestion: Any) -> None:
        super().__init__(message)
        self.suggestion = cast(Options, suggestion)


# The largest value of each number, and its unit.
_NUMBERS = {
    "voxel_size": (0.05, "m"),
    "radius": (0.5, "m"),
    "min_radius": (0.5, "m"),
    "pressure_drop": (math.inf, "Pa"),
    "viscosity": (0.9, "Pa·s"),
    "haematocrit": (0.95, "a fraction"),
    "red_cell_volume": (1e4, "fL"),
}
_SMALLEST = {"red_cell_volume": 1.0, "haematocrit": 0.0}
_RIVALS = (
    ("length_unit", "voxel_size"),
    ("radius", "radius_array", "diameter_array"),
    ("radius", "radius_unit"),
    ("flow", "boundary", "pressure_drop"),
    ("flow_array", "velocity_array", "boundary", "pressure_drop"),
    ("pressure_array", "boundary", "pressure_drop"),
    ("viscosity", "haematocrit"),
    ("viscosity", "red_cell_volume"),
)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def check_options(keywords: Mapping[str, object]) -> Options:
    """The keywords that have a value, checked, as plain numbers and strings."""
    for keyword in keywords.keys() - Options.__annotations__.keys():
        near = get_close_matches(keyword, Options.__annotations__, 1)
        remedy = f"Did you mean {near[0]}?" if near else "See help(read_network)."
        raise VasctracerError(f"read_network has no option {keyword!r}. {remedy}")
    options = {key: _check(key, value) for key, value in keywords.items() if value is not None}
    for rivals in _RIVALS:
        if len(given := [flag(key) for key in rivals if key in options]) > 1:
            raise VasctracerError(f"{given[0]} and {given[1]} contradict each other. Give one.")
    if "drop_along" in options and "pressure_drop" not in options:
        raise VasctracerError("--drop-along needs --pressure-drop, in Pa.")
    return cast(Options, options)


def _check(keyword: str, value: object) -> float | str:
    name = flag(keyword)
    if keyword in _NUMBERS:
        high, unit = _NUMBERS[keyword]
        low = _SMALLEST.get(keyword, 0.0)
        return check_number(f"{name} ({unit})", value, low, high, allow_low=keyword in _SMALLEST)
    if keyword == "drop_along":
        return check_choice(name, value, ("x", "y", "z", "tree"))
    if not isinstance(value, str | os.PathLike):
        raise VasctracerError(f"{name} must be a name or a path, not {type(value).__name__}.")
    if keyword.endswith("_unit"):
        dimension = keyword.removesuffix("_unit").replace("radius", "length")
        units.size_of(str(value), dimension, name)
    return str(os.fspath(value))
