"""Options, each declared once for both Python and the command line.

An option is a field of an `OptionSet` or a `TypedDict`, annotated with one of the kinds below:

    refine: Annotated[int, Count("N", "Cells in a segment: 2^N.", high=20)] = 0

Modules that declare options import no numerics, so that `--help` answers at once.
"""

import math
import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, Self, get_type_hints

from vasctracer.support import units
from vasctracer.support.checks import check_choice, check_count, check_number
from vasctracer.support.errors import VasctracerError


@dataclass(frozen=True)
class Option:
    """An option that takes any value. Its subclasses parse and check theirs."""

    metavar: str
    help: str
    _: KW_ONLY
    if_absent: str = ""  # for the help: what happens without it, where the default is None
    default: Any = None  # `declared` fills this in from the field

    def parse(self, text: str) -> Any:
        """The value that `text` stands for on the command line."""
        return text

    def check(self, flag: str, value: Any) -> Any:
        """`value` in its plain type, or a refusal that names `flag`."""
        return value


@dataclass(frozen=True, kw_only=True)
class Number(Option):
    """A finite number above `low`, and at most `high`."""

    low: float = 0.0
    high: float = math.inf
    allow_low: bool = False
    unit: str = ""  # for messages

    def parse(self, text: str) -> Any:
        return _number_or_text(text)

    def check(self, flag: str, value: Any) -> Any:
        name = f"{flag} ({self.unit})" if self.unit else flag
        return check_number(name, value, self.low, self.high, allow_low=self.allow_low)


@dataclass(frozen=True, kw_only=True)
class NumberOrArray(Number):
    """A number, the name of an array or, from Python, the values. Arrays are checked on use."""

    def check(self, flag: str, value: Any) -> Any:
        return super().check(flag, value) if isinstance(value, Real | None) else value


class _ByAxis(Option):
    """One value, or one for each of x, y and z. The next base class checks each value."""

    _remedy = "Write them as X,Y,Z."

    def parse(self, text: str) -> Any:
        parse_one = super().parse
        values = [parse_one(item) for item in text.split(",")]
        return values if len(values) > 1 else values[0]

    def check(self, flag: str, value: Any) -> Any:
        check_one, value = super().check, value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            return check_one(flag, value)
        if len(value) != 3:
            raise VasctracerError(
                f"{flag} takes one number or three, not {len(value)}.", self._remedy
            )
        return [check_one(flag, item) for item in value]


class NumberByAxis(_ByAxis, Number):
    _remedy = "Write them as X,Y,Z, with decimal points."


@dataclass(frozen=True, kw_only=True)
class Count(Option):
    """A whole number. It may be written as 1e6."""

    low: int = 0
    high: int

    def parse(self, text: str) -> Any:
        # A float cannot hold every 64-bit seed.
        return int(text) if text.isdecimal() and len(text) < 100 else _number_or_text(text)

    def check(self, flag: str, value: Any) -> Any:
        return check_count(flag, value, self.low, self.high)


class CountByAxis(_ByAxis, Count):
    pass


class Choice(Option):
    """One of the words in the metavar, which lists them as `this|that`."""

    def check(self, flag: str, value: Any) -> Any:
        return check_choice(flag, value, self.metavar.split("|"))


class Switch(Option):
    """A flag that takes no value."""

    def check(self, flag: str, value: Any) -> Any:
        return bool(value)


class Name(Option):
    """The name of an array, or the path of a file."""

    def check(self, flag: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            raise VasctracerError(f"{flag} must be a name or a path, not {type(value).__name__}.")
        return str(os.fspath(value))


@dataclass(frozen=True, kw_only=True)
class Unit(Name):
    dimension: str

    def check(self, flag: str, value: Any) -> Any:
        unit = super().check(flag, value)
        units.size_of(unit, self.dimension, flag)
        return unit


class Numbers(Option):
    """A list of numbers, with commas between them on the command line."""

    def parse(self, text: str) -> Any:
        return [_number_or_text(item) for item in text.split(",")]


class Box(Numbers):
    """The lowest corner of a box and then the highest, as six numbers."""

    def check(self, flag: str, value: Any) -> Any:
        import numpy as np

        items = np.asarray(value, dtype=object).ravel()
        if len(items) != 6:
            raise VasctracerError(
                f"{flag} takes six numbers, not {len(items)}.", f"Write them as {self.metavar}."
            )
        corners = [check_number(flag, item, -1e30, 1e30) for item in items]
        for axis, low, high in zip("XYZ", corners, corners[3:], strict=False):
            if high <= low:
                raise VasctracerError(
                    f"{flag}: {axis}1 is {high:g}, which is not above {axis}0, {low:g}.",
                    f"Give the lowest corner and then the highest, as {self.metavar}.",
                )
        return corners


class Indices(Numbers):
    """A list of the numbers of nodes or segments. A single number counts as a list."""

    def check(self, flag: str, value: Any) -> Any:
        if hasattr(value, "tolist"):
            value = value.tolist()
        items = (
            list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        )
        for item in items:
            if isinstance(item, bool) or not isinstance(item, Real) or item % 1 != 0:
                raise VasctracerError(
                    f"{flag} takes a list of whole numbers, and {item!r} is not one.",
                    "For a mask of True and False, give np.flatnonzero(mask)."
                    if isinstance(item, bool)
                    else "Write them as in 3,17,42.",
                )
        return [int(item) for item in items]


@dataclass(frozen=True, eq=False)
class OptionSet:
    """The base of a dataclass whose fields are options. They are checked when it is made."""

    def __post_init__(self) -> None:
        for name, option in declared(type(self)).items():
            value = getattr(self, name)
            if value is not None or option.default is not None:
                object.__setattr__(self, name, option.check(flag(name), value))

    @classmethod
    def pick(cls, keywords: Mapping[str, Any]) -> Self:
        """An instance with those of the `keywords` that are options of this class."""
        return cls(**{name: keywords[name] for name in declared(cls) if name in keywords})


def declared(owner: type) -> Mapping[str, Option]:
    """The options of an `OptionSet` or a `TypedDict`, by keyword."""
    return _declared(owner)


@cache
def _declared(owner: type) -> Mapping[str, Option]:
    return {
        name: replace(mark, default=getattr(owner, name, None))
        for name, hint in get_type_hints(owner, include_extras=True).items()
        for mark in getattr(hint, "__metadata__", ())
        if isinstance(mark, Option)
    }


def check_given(options: Mapping[str, Option], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that have a value, each checked by its option."""
    given = {name: value for name, value in keywords.items() if value is not None}
    return {name: options[name].check(flag(name), value) for name, value in given.items()}


def check_exclusive(groups: Iterable[Iterable[str]], keywords: Mapping[str, Any]) -> None:
    """Refuse two keywords from any one of the `groups`."""
    for group in groups:
        if len(given := [flag(name) for name in group if name in keywords]) > 1:
            raise VasctracerError(
                f"{given[0]} and {given[1]} contradict each other.", "Give only one of them."
            )


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def command_words(keywords: Mapping[str, Any]) -> list[str]:
    """The flags and values that stand for these keywords, not yet quoted for a shell."""
    words = []
    for name, value in keywords.items():
        if value is True:
            words.append(flag(name))
        elif isinstance(value, list | tuple):
            words += [flag(name), ",".join(map(str, value))] if value else []
        elif value is not None and value is not False:
            words += [flag(name), str(value).removesuffix(".0" if isinstance(value, float) else "")]
    return words


def command_line(command: str, file: str, keywords: Mapping[str, Any]) -> str:
    """The shell command that runs `command` on a file with these keywords."""
    return shlex.join(["vasctracer", command, file, *command_words(keywords)])


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
