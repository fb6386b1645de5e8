"""The physics of a run as users state it, shared by `simulate`, `compare` and `study`."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vasctracer.checks import per_edge
from vasctracer.errors import VasctracerError, check_number
from vasctracer.injection import Injection
from vasctracer.monitor import Monitor
from vasctracer.network import Network
from vasctracer.problem import Problem, pose
from vasctracer.settings import DIFFUSIVITY, FRAMES


@dataclass(frozen=True, eq=False)
class Scenario:
    """The keywords that describe what happens, as opposed to how it is computed."""

    t_end: float | None = None
    frames: int = FRAMES
    diffusivity: float = DIFFUSIVITY
    injection: str | os.PathLike[str] = "step"
    bolus_duration: float | None = None
    inlets: Sequence[int] | None = None
    permeability: ArrayLike | str = 0.0

    def pose(self, network: Network, monitor: Monitor) -> Problem:
        if not isinstance(network, Network):
            raise VasctracerError(f"{network!r} is not a Network. Pass it to read_network first.")
        if not np.isscalar(self.permeability):
            values = per_edge("--permeability", self.permeability, len(network.segments))
            network = replace(network, arrays={**network.arrays, "permeability": values})
        problem = pose(
            network,
            t_end=self.t_end,
            frames=self.frames,
            diffusivity=self.diffusivity,
            injection=self._injection(),
            inlets=self.inlets,
            permeability=self.permeability,
        )
        if self.t_end is None:
            monitor.note(f"Chose --t-end {problem.t_end:g} s from the network's volume and inflow.")
        return problem

    def options(self, problem: Problem) -> dict[str, Any]:
        """The keywords that pose the same problem again, with defaults spelled out."""
        return {
            "t_end": problem.t_end,
            "frames": problem.frames,
            "diffusivity": problem.diffusivity,
            "injection": os.fspath(self.injection),
            "bolus_duration": self.bolus_duration,
            "inlets": None
            if self.inlets is None
            else problem.network.point_ids[problem.vessels.point[problem.vessels.inlets]].tolist(),
            # Values from Python are saved with the network, as an array of this name.
            "permeability": self.permeability if np.isscalar(self.permeability) else "permeability",
        }

    def _injection(self) -> Injection:
        if not isinstance(self.injection, str | os.PathLike):
            raise VasctracerError("injection must be step, bolus or the path of a CSV file.")
        if (self.injection == "bolus") != (self.bolus_duration is not None):
            raise VasctracerError(
                "--injection bolus and --bolus-duration go together. Give both, or neither."
            )
        if self.injection == "step":
            return Injection.step()
        if self.injection == "bolus":
            return Injection.bolus(check_number("--bolus-duration", self.bolus_duration))
        if not Path(self.injection).exists():
            raise VasctracerError(
                f"--injection must be step, bolus or a CSV file, and there is no file "
                f"{self.injection}."
            )
        from vasctracer.readers import read_injection

        return read_injection(self.injection)


def command_line(command: str, network: Network, options: Mapping[str, Any]) -> str:
    """The shell command that reads `network` in the same way and runs with these keywords."""
    words = ["vasctracer", command, network.name]
    for name, value in {**network.options, **options}.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif isinstance(value, list | tuple):
            words += [flag, ",".join(map(str, value))]
        elif value is not None and value is not False:
            words += [flag, str(value)]
    return shlex.join(words)
