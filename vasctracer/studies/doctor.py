"""Tests each back end by small runs of every kernel, against answers known in closed form."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vasctracer.backends import cpu, cuda
from vasctracer.backends.hardware import Hardware
from vasctracer.methods.particles import Particles
from vasctracer.model.options import ProblemOptions
from vasctracer.model.pose import pose
from vasctracer.network import Network
from vasctracer.network.metric_graph import MetricGraph
from vasctracer.sampling.advance import advance
from vasctracer.sampling.diffusion import Diffusion
from vasctracer.sampling.start import first_cloud
from vasctracer.simulation import run
from vasctracer.support.monitor import Monitor

_PARTICLES = 4000


@dataclass(frozen=True)
class Finding:
    backend: str
    state: str  # "works", "absent" or "FAILS"
    detail: str


def examine() -> Iterator[Finding]:
    """A finding for each CPU build that this processor runs, and one for CUDA."""
    for build in cpu.BUILDS:
        yield _trial(f"cpu ({build})", Hardware("cpu", build=build))
    gpu = cuda.find_gpu()
    if isinstance(gpu, str):
        yield Finding("cuda", "absent", gpu)
    else:
        yield _trial(gpu.name, Hardware("cuda"))


def _trial(name: str, hardware: Hardware) -> Finding:
    try:
        errors = dict(_errors(hardware))
    except Exception as failure:  # a diagnosis reports whatever a driver throws
        return Finding(name, "FAILS", f"{type(failure).__name__}: {failure}")
    wrong = [f"{kernel} is {error:.1%} off" for kernel, error in errors.items() if not error < 0.03]
    if wrong:
        return Finding(name, "FAILS", "; ".join(wrong))
    return Finding(name, "works", f"all kernels within {max(errors.values()):.1%} of closed forms")


def _errors(hardware: Hardware) -> Iterator[tuple[str, float]]:
    """Each kernel's relative error. The runs are seeded, so it is the same wherever they work."""
    length, radius, speed = 200e-6, 3e-6, 4e-4
    points = np.outer([0, 0.3, 1], [length, 0, 0])
    radii = np.array([radius, 2 * radius])
    flow = speed * math.pi * radius**2
    network = Network.from_arrays(points, [[0, 1], [1, 2]], radii, flow)
    sleeves = {"tissue": "sleeve", "porosity": 1, "tissue_volume": network.volume}
    kernels: dict[str, tuple[dict[str, Any], float]] = {  # the options, and the volume that fills
        "transport": ({}, network.volume),
        "transport with sleeves": ({"permeability": 1e-5, **sleeves}, 2 * network.volume),
    }
    for kernel, (options, volume) in kernels.items():
        problem = pose(network, ProblemOptions(**options), Monitor(quiet=True))
        for scheme in ("flux", "paper"):
            method = Particles(scheme=scheme, particles=_PARTICLES)
            mean = run(problem, method, hardware, Monitor(quiet=True)).summary["mean_transit_time"]
            yield f"{kernel}, {scheme}", abs(mean * flow / volume - 1)

    # With the drift −x and σ = 1, a share erf(1) of the particles settles within 1 of the vertex.
    star = MetricGraph.star(3)
    for scheme in ("paper", "metropolis"):
        cloud = advance(
            first_cloud(star, _PARTICLES, None, None, seed=0),
            Diffusion.of(star, 0.0, -1.0, 1.0),
            scheme=scheme,
            dt=0.01,
            steps=400,
            seed=0,
            hardware=hardware,
            monitor=Monitor(quiet=True),
        )
        near = cloud.histogram(1, cut=1.0, device=hardware.device)["density"].sum()
        yield f"sampling, {scheme}", abs(near / math.erf(1) - 1)
