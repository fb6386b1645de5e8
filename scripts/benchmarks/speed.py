"""The kernels against their floor, their scalar build, PyTorch and more threads."""

import time
from collections.abc import Iterator
from functools import cache, partial
from unittest.mock import patch

import torch
from scipy.stats import ks_2samp

import vasctracer as vt
from benchmarks import pytorch
from benchmarks.table import Ratio, Timing
from vasctracer.backends import cpu, cuda, tables
from vasctracer.methods.chains import merge_chains
from vasctracer.methods.particles.plan import make_plan
from vasctracer.methods.particles.walk import Walk
from vasctracer.monitor import Monitor
from vasctracer.problem import pose
from vasctracer.scenario import Scenario
from vasctracer.settings import Hardware, Settings
from vasctracer.simulation import run
from vasctracer.studies.star import POTENTIALS, Potential

LINEAR, QUADRATIC = POTENTIALS
STAR_DT, NETWORK_DT, T_END = 1e-5, 1e-3, 2.0


def ratios(network: vt.Network, name: str, floor: Timing) -> Iterator[Ratio]:
    """Every time is for one step of one particle."""
    cores = Hardware().cores
    torch.set_num_threads(cores)
    ours, quadratic = partial(transport, network), partial(star, QUADRATIC)
    for build in cpu.BUILDS[:-1]:
        label = f"{name}: scalar build / {build}"
        target = 4 if build == cpu.BUILDS[0] else None
        yield Ratio(
            label,
            partial(ours, 100_000, build="scalar"),
            partial(ours, 300_000, build=build),
            target,
        )
    yield Ratio("Quadratic star / floor", quadratic, floor, at_most=1.5)
    yield Ratio("The same without leaps", without_leaps(quadratic), floor)
    yield Ratio("The same with leaps, at dt = 1e-4", partial(quadratic, dt=1e-4), floor)
    yield Ratio(f"{name} / floor", ours, floor, at_most=3)
    yield Ratio("The same without leaps", without_leaps(ours), floor)
    yield Ratio(f"{name}: 1 thread / 2 threads", partial(ours, 10**6), partial(ours, 10**6, 2), 1.8)

    for device in ["cpu"] + ["cuda"] * (not isinstance(cuda.find_gpu(), str)):
        where = f"on {cores} threads" if device == "cpu" else "on the GPU"
        if device == "cuda":
            on_gpu = partial(ours, 10**7, device="cuda")
            yield Ratio(f"{name}: {cores} threads / GPU", partial(ours, 10**6, cores), on_gpu)
            if not torch.cuda.is_available():
                break
        for potential in POTENTIALS:
            yield Ratio(
                f"{potential.name.capitalize()} star {where}: PyTorch / vasctracer",
                partial(torch_star, potential, device),
                partial(star, potential, threads=cores, device=device),
                at_least=20,
            )
        yield Ratio(
            f"{name} {where}: PyTorch / vasctracer",
            partial(torch_transport, network, device),
            partial(ours, 10**6, cores, device=device),
            at_least=20,
        )


def transport(
    network: vt.Network,
    particles: int = 500_000,
    threads: int = 1,
    build: str | None = None,
    device: str = "cpu",
) -> float:
    """From `solve_seconds`, so with set-up, tallies and standard errors."""
    hardware = Hardware(device, threads, build=build)
    settings = Settings(dt=NETWORK_DT, particles=particles, hardware=hardware)
    summary = run(network, Scenario(T_END), settings, Monitor(quiet=True)).summary
    return summary["solve_seconds"] / (particles * summary["mean_transit_time"] / NETWORK_DT)


def star(potential: Potential, dt: float = STAR_DT, threads: int = 1, device: str = "cpu") -> float:
    start, steps = settled(potential), 3000
    options = {"threads": threads, "device": device, **potential.coefficients}
    began = time.perf_counter()
    vt.sample(start.graph, dt=dt, steps=steps, start=start, **options)
    return (time.perf_counter() - began) / (steps * len(start.edge))


def without_leaps(timing: Timing) -> Timing:
    return patch.object(tables, "LEAPS", False)(timing)


@cache
def settled(potential: Potential) -> vt.Cloud:
    """100,000 particles in the steady state."""
    steps, graph = potential.settled / 1e-3, vt.MetricGraph.star(5)
    return vt.sample(
        graph, dt=1e-3, steps=round(steps), scheme="metropolis", **potential.coefficients
    )


def torch_star(potential: Potential, device: str, steps: int = 500) -> float:
    start = settled(potential)
    seconds, positions = pytorch.star(potential, start, STAR_DT, steps, device)
    ours = vt.sample(start.graph, dt=STAR_DT, steps=steps, start=start, **potential.coefficients)
    if ks_2samp(positions, ours.position).statistic > 0.01:
        raise SystemExit("The PyTorch baseline does not sample the same star.")
    return seconds


def torch_transport(network: vt.Network, device: str, particles: int = 300_000) -> float:
    problem = pose(network, t_end=T_END)
    chains = merge_chains(problem.vessels)
    plan = make_plan(problem, NETWORK_DT, particles)
    seconds, passed = pytorch.Transport(Walk.of(problem, chains, plan, Settings()), device).run(
        T_END
    )
    ours = vt.simulate(network, t_end=T_END, dt=NETWORK_DT, particles=particles)
    if abs(passed - ours.outlet["concentration"].iloc[-1]) > 0.005:
        raise SystemExit("The PyTorch baseline does not give the same outlet curve.")
    return seconds
