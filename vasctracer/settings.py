"""How a problem is to be solved: the method and its options."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

from vasctracer import limits
from vasctracer.errors import check_choice, check_count, check_number

DIFFUSIVITY = 3.25e-10  # m²/s
FRAMES = 50

METHODS = ("particles", "fvm", "exact")
SCHEMES = ("flux", "paper")
STEPPINGS = ("implicit", "explicit")
DEVICES = ("auto", "cpu", "cuda")


@dataclass(frozen=True)
class Hardware:
    """Where particles run. None of it changes what is computed."""

    device: str = "auto"
    threads: int | None = None
    scheduler: Any = None  # the address of a Dask scheduler, or a `distributed.Client`
    build: str | None = None  # of the CPU kernels, for checks and benchmarks; else the fastest

    def __post_init__(self) -> None:
        check_choice("--device", self.device, DEVICES)
        _settle_count(self, "threads", 1, 4096)

    @property
    def cores(self) -> int:
        """The threads asked for, or all the cores that this process may use."""
        affinity = getattr(os, "sched_getaffinity", None)
        return self.threads or (len(affinity(0)) if affinity else os.cpu_count() or 1)


@dataclass(frozen=True)
class Settings:
    """A method's options. `None` leaves the choice to the method, which looks at the network."""

    method: str = "particles"
    dt: float | None = None
    scheme: str = "flux"
    particles: int | None = None
    seed: int = 0
    paths: int = 0  # how many particles' paths to keep
    stepping: str = "implicit"
    refine: int = 0
    allow_unstable: bool = False
    hardware: Hardware = field(default_factory=Hardware)

    def __post_init__(self) -> None:
        check_choice("--method", self.method, METHODS)
        check_choice("--scheme", self.scheme, SCHEMES)
        check_choice("--stepping", self.stepping, STEPPINGS)
        if self.dt is not None:
            object.__setattr__(self, "dt", check_number("--dt", self.dt))
        _settle_count(self, "particles", 1, limits.PARTICLES)
        _settle_count(self, "seed", 0, 2**64 - 1)
        _settle_count(self, "paths", 0, 100_000)
        _settle_count(self, "refine", 0, 20)


def round_to_two_digits(value: float) -> float:
    """A default that is easy to read and to type again."""
    return round(float(value), 1 - math.floor(math.log10(value)))


def _settle_count(options: object, name: str, low: int, high: int) -> None:
    """Check a whole-number field, and store it as an int even if it came as 1e6."""
    value = getattr(options, name)
    if value is not None or name not in ("threads", "particles"):
        object.__setattr__(options, name, check_count(f"--{name}", value, low, high))
