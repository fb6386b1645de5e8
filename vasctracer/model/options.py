"""The options that say what happens to the tracer, whichever method computes it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, cast

from vasctracer.support import limits
from vasctracer.support.errors import VasctracerError
from vasctracer.support.options import (
    Box,
    Choice,
    Count,
    CountByAxis,
    Indices,
    Name,
    Number,
    NumberOrArray,
    Option,
    OptionSet,
    Unit,
    flag,
)

END_TIMES = (1e-12, 1e15)  # s, the range of t_end

# The options that only some models of the tissue have, each with those models.
TISSUE_OPTIONS = {
    "porosity": ("sleeve", "grid"),
    "tortuosity": ("grid",),
    "tissue_volume": ("sleeve",),
    "tissue_box": ("grid",),
    "tissue_cells": ("grid",),
    "tissue_uptake": ("sleeve", "grid"),
    "initial_tissue": ("sleeve", "grid"),
}
_INJECTIONS = ("step", "bolus", "none")


class _InjectionName(Option):
    def check(self, flag: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            raise VasctracerError(f"{flag} must be step, bolus, none or the path of a CSV file.")
        if value not in _INJECTIONS and not Path(value).exists():
            raise VasctracerError(
                f"{flag}: there is no file {value}.", "Give step, bolus, none or a CSV file."
            )
        return value


class _Tortuosity(Number):
    """Physiologists mean λ by this word, which is above 1. DuMuX means 1/λ²."""

    def check(self, flag: str, value: Any) -> Any:
        if isinstance(value, Real) and 1 < cast(float, value) < 1e6:
            raise VasctracerError(
                f"{flag} is the factor on the diffusivity, from 0 to 1, and not {value}.",
                f"For a tortuosity λ of {value}, give 1/λ² = {float(value) ** -2:.3g}.",
            )
        return super().check(flag, value)


@dataclass(frozen=True, eq=False)
class ProblemOptions(OptionSet):
    t_end: Annotated[
        float | None,
        Number(
            "S",
            "The last output time.",
            if_absent="4 mean transit times, or more with tissue",
            low=END_TIMES[0],
            high=END_TIMES[1],
        ),
    ] = None
    frames: Annotated[
        int,
        Count("N", "Write fields at the times t_end·k/N, for k = 0…N.", low=1, high=limits.FRAMES),
    ] = 50
    diffusivity: Annotated[
        Any,
        NumberOrArray(
            "D|ARRAY",
            "The tracer's diffusivity in m²/s, or the name of an array.",
            allow_low=True,
            high=1.0,
        ),
    ] = 3.25e-10
    dispersion: Annotated[
        str, Choice("none|taylor", "Add the spreading by a parabolic velocity profile.")
    ] = "none"
    carrier: Annotated[str, Choice("blood|plasma|cells", "What the tracer travels in.")] = "blood"
    injection: Annotated[
        str | os.PathLike[str],
        _InjectionName("step|bolus|none|FILE.csv", "The concentration at the inlets."),
    ] = "step"
    injection_column: Annotated[
        str | None, Name("NAME", "The column of FILE.csv with the concentration.")
    ] = None
    injection_time_unit: Annotated[
        str | None, Unit("s|min", "The unit of its times, if it does not say.", dimension="time")
    ] = None
    injection_baseline: Annotated[
        float | None,
        Number(
            "C", "Subtract this from its values.", if_absent="the mean before time 0", low=-1e100
        ),
    ] = None
    bolus_duration: Annotated[float | None, Number("S", "How long a bolus lasts.")] = None
    inlets: Annotated[
        Sequence[int] | None, Indices("NODE,…", "Inject only at these inlets.", if_absent="all")
    ] = None
    permeability: Annotated[
        Any,
        NumberOrArray(
            "P|ARRAY",
            "The wall's permeability in m/s, or the name of an array.",
            allow_low=True,
            high=1.0,
        ),
    ] = 0.0
    wall_thickness: Annotated[
        float,
        Number(
            "M", "Added to the radius where tracer crosses the wall.", allow_low=True, high=0.01
        ),
    ] = 0.0
    tissue: Annotated[str, Choice("sink|sleeve|grid", "What lies behind a leaky wall.")] = "sink"
    porosity: Annotated[
        float, Number("F", "The share of the tissue's volume that tracer can fill.", high=1.0)
    ] = 0.24
    tortuosity: Annotated[
        float,
        _Tortuosity("F", "The factor on the diffusivity in a grid.", allow_low=True, high=1.0),
    ] = 0.35
    tissue_volume: Annotated[
        float | None,
        Number("M3", "The volume of all sleeves.", if_absent="the network's box", high=1e100),
    ] = None
    tissue_box: Annotated[
        Any,
        Box("X0,Y0,Z0,X1,Y1,Z1", "The corners of a grid, in m.", if_absent="the network's box"),
    ] = None
    tissue_cells: Annotated[
        Any,
        CountByAxis(
            "N|NX,NY,NZ",
            "A grid's cells along each axis.",
            if_absent="from the spacing of the vessels",
            low=1,
            high=limits.TISSUE_CELLS,
        ),
    ] = None
    tissue_uptake: Annotated[
        float, Number("K", "The rate of loss in the tissue, in 1/s.", allow_low=True, high=1e12)
    ] = 0.0
    initial_tissue: Annotated[
        float, Number("C", "The tissue's concentration at time 0.", allow_low=True, high=1e100)
    ] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.injection == "bolus") != (self.bolus_duration is not None):
            raise VasctracerError(
                "--injection bolus and --bolus-duration go together.", "Give both, or neither."
            )
        if (self.carrier, self.dispersion) == ("cells", "taylor"):
            raise VasctracerError(
                "--dispersion taylor is for a dissolved tracer, and not for red cells.",
                "Leave it out, or give --carrier plasma.",
            )
        if self.initial_tissue and self.tissue == "sink":
            raise VasctracerError(
                "--initial-tissue needs a tissue that holds tracer, and a sink holds none.",
                "Give --tissue sleeve or --tissue grid.",
            )
        for name in ("injection_column", "injection_time_unit", "injection_baseline"):
            if getattr(self, name) is not None and self.injection_file is None:
                raise VasctracerError(
                    f"{flag(name)} describes a file.", "Give one with --injection FILE.csv."
                )

    @property
    def injection_file(self) -> Path | None:
        return None if self.injection in _INJECTIONS else Path(self.injection)
