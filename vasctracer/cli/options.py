"""The options that `simulate` shares with the other commands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from vasctracer.cli.groups import OptionGroup
from vasctracer.errors import VasctracerError
from vasctracer.settings import DIFFUSIVITY, FRAMES


def numbers(flag: str, text: str, kind: type[float] | type[int] = float) -> list[Any]:
    """The values of a comma-separated list."""
    try:
        return [kind(item) for item in text.split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise VasctracerError(f"{flag} takes {wanted} between commas, not {text!r}.") from None


OutOption = Annotated[Path, Option(metavar="DIR", help="Where results go.")]
DtOption = Annotated[
    float | None, Option(metavar="S", help="The timestep.  [default: from the network]")
]
SchemeOption = Annotated[str, Option(metavar="flux|paper", help="The particle scheme.")]
# A float, so that 1e6 is accepted.
ParticlesOption = Annotated[
    float | None, Option(metavar="N", help="How many particles.  [default: from the network]")
]
SeedOption = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
SteppingOption = Annotated[
    str, Option(metavar="implicit|explicit", help="How finite volumes step in time.")
]
RefineOption = Annotated[int, Option(metavar="N", help="Finite volumes: 2^N cells a segment.")]
DeviceOption = Annotated[str, Option(metavar="auto|cpu|cuda", help="Where particles run.")]
ThreadsOption = Annotated[
    int | None, Option(metavar="N", help="CPU threads.  [default: all usable cores]")
]
UnstableOption = Annotated[
    bool, Option("--allow-unstable", help="Try an explicit timestep above the stability limit.")
]


@dataclass
class ScenarioOptions(OptionGroup):
    t_end: Annotated[
        float | None,
        Option(metavar="S", help="The last output time.  [default: 4 mean transit times]"),
    ] = None
    frames: Annotated[int, Option(metavar="N", help="Fields at t_end·k/N, k = 0…N.")] = FRAMES
    diffusivity: Annotated[float, Option(metavar="D", help="In m²/s.")] = DIFFUSIVITY
    injection: Annotated[
        str, Option(metavar="step|bolus|FILE.csv", help="The concentration at the inlets.")
    ] = "step"
    bolus_duration: Annotated[float | None, Option(metavar="S", help="How long a bolus lasts.")] = (
        None
    )
    inlets: Annotated[
        str | None, Option(metavar="NODE,…", help="Inject at these inlets alone.  [default: all]")
    ] = None
    permeability: Annotated[
        str, Option(metavar="P|ARRAY", help="Of the wall, in m/s, or the name of an array.")
    ] = "0"

    def keywords(self) -> dict[str, Any]:
        keywords = super().keywords()
        if self.inlets is not None:
            keywords["inlets"] = numbers("--inlets", self.inlets, int)
        try:
            return keywords | {"permeability": float(self.permeability)}
        except ValueError:
            return keywords


@dataclass
class HardwareOptions(OptionGroup):
    device: DeviceOption = "auto"
    threads: ThreadsOption = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run particles on this Dask cluster.")
    ] = None
