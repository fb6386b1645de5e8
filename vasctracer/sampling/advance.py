"""Takes a cloud a number of steps further."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vasctracer import backends
from vasctracer.arrays import Floats, Ints
from vasctracer.backends.device import Control, Device, divide
from vasctracer.backends.layout import STOPPED, Array
from vasctracer.errors import VasctracerError
from vasctracer.sampling.cloud import Cloud
from vasctracer.sampling.diffusion import Diffusion
from vasctracer.settings import Hardware


@dataclass(frozen=True, eq=False)
class _Steps:
    """Each batch changes its own slice of the arrays in `by_particle`."""

    kernel: str
    arguments: dict[str, Any]
    by_particle: dict[str, Array]
    batches: list[range]

    def run(self, batch: range, device: Device, control: Control) -> None:
        own = {name: values[batch.start : batch.stop] for name, values in self.by_particle.items()}
        device.launch(
            self.kernel, {**self.arguments, **own, "first": batch.start}, len(batch), control
        )

    @staticmethod
    def merge(total: None, part: None) -> None:
        """There is nothing to merge."""


def advance(
    cloud: Cloud,
    diffusion: Diffusion,
    *,
    scheme: str,
    dt: float,
    steps: int,
    seed: int,
    hardware: Hardware,
    progress: Callable[[float], None] = lambda done: None,
) -> Cloud:
    """A new cloud. Its random numbers differ from those of the runs that led to `cloud`."""
    diffusion.check(scheme, dt)
    if steps == 0:
        return cloud
    lengths, unit, particles = diffusion.graph.lengths, diffusion.unit(dt), len(cloud.edge)
    # Single precision is finest near 0, so measure from the nearer end.
    far = cloud.position > lengths[cloud.edge] / 2
    distance = np.where(far, lengths[cloud.edge] - cloud.position, cloud.position)
    state: dict[str, Array] = {
        "port": (2 * cloud.edge + far).astype(np.int32),
        "position": np.minimum(distance / unit, 1e30).astype(np.float32),
        "bounces": cloud.bounces.astype(np.uint64),
        "bounce_steps": cloud.bounce_steps.astype(np.uint64),
        "rejections": np.zeros(particles, np.uint64),
    }
    arguments = diffusion.arguments(dt, seed) | {
        "steps": steps,
        "stream": (cloud.steps + 1) % 2**32,
    }
    batches = divide(
        particles, max(particles // 2**18, min(4 * hardware.cores, particles // 1024), 1)
    )
    backends.run(_Steps(f"sampling_{scheme}", arguments, state, batches), hardware, progress)

    if stopped := np.count_nonzero(state["port"] == STOPPED):
        raise VasctracerError(
            f"{stopped:,} particles ran off to infinity, or met millions of vertices in one step. "
            "Check the sign of the drift, and use a smaller dt."
        )
    edge, far = np.divmod(state["port"].astype(np.int64), 2)
    distance = np.minimum(state["position"].astype(np.float64) * unit, lengths[edge])
    _check_resolution(diffusion, dt, edge, distance)
    position = np.where(far, lengths[edge] - distance, distance)
    accepted = 1 - float(state["rejections"].mean()) / steps
    return Cloud(
        graph=diffusion.graph,
        edge=edge,
        position=position,
        bounces=state["bounces"].view(np.int64),
        bounce_steps=state["bounce_steps"].view(np.int64),
        steps=cloud.steps + steps,
        time=cloud.time + steps * dt,
        acceptance_rate=accepted if scheme == "metropolis" else None,
    )


def _check_resolution(diffusion: Diffusion, dt: float, edge: Ints, distance: Floats) -> None:
    """Rounding must stay far below a step, or particles would move wrongly or not at all."""
    drift = np.abs(diffusion.drift[edge]) + np.abs(diffusion.slope[edge]) * distance
    step = diffusion.sigma[edge] * math.sqrt(dt) + drift * dt
    blurred = (step > 0) & (distance > 2**20 * step)
    if blurred.any():
        raise VasctracerError(
            f"On edge {edge[blurred][0]} particles are over a million steps from a vertex, where "
            "single precision distorts a step. Use a larger dt, or divide the edge."
        )
