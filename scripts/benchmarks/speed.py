"""The kernels against their floor, their scalar build, PyTorch and more threads."""

import time
from collections.abc import Iterator
from functools import cache, partial

import torch
from scipy.stats import ks_2samp

import vasctracer as vt
from benchmarks import pytorch
from benchmarks.table import Ratio, Timing
from vasctracer.backends import cpu, cuda
from vasctracer.backends.hardware import Hardware
from vasctracer.methods.chains import merge_chains
from vasctracer.methods.particles import Particles
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.plan import make_plan
from vasctracer.methods.particles.source import Source
from vasctracer.model.options import ProblemOptions
from vasctracer.model.pose import pose
from vasctracer.sampling.advance import advance
from vasctracer.sampling.diffusion import Diffusion
from vasctracer.simulation import run
from vasctracer.studies.star import POTENTIALS, Potential
from vasctracer.support.monitor import Monitor

LINEAR, QUADRATIC = POTENTIALS
STAR_DT, NETWORK_DT, T_END = 1e-5, 1e-3, 2.0


def ratios(network: vt.Network, name: str, floor: Timing) -> Iterator[Ratio]:
    """Every time is for one step of one particle."""
    cores = Hardware().cores
    torch.set_num_threads(cores)
    ours, quadratic = partial(transport, network), partial(star, QUADRATIC)
    for build in cpu.BUILDS[:-1]:
        label = f"{name}: scalar build / {build}"
        yield Ratio(label, partial(ours, build="scalar"), partial(ours, build=build))
    yield Ratio("Quadratic star / floor", quadratic, floor)
    yield Ratio("The same without leaps", partial(quadratic, leaps=False), floor)
    yield Ratio("The same with leaps, at dt = 1e-4", partial(quadratic, dt=1e-4), floor)
    yield Ratio(f"{name} / floor", ours, floor)
    yield Ratio("The same without leaps", partial(ours, leaps=False), floor)
    yield Ratio(f"{name}: 1 thread / 2 threads", partial(ours, 10**6), partial(ours, 10**6, 2))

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
            )
        yield Ratio(
            f"{name} {where}: PyTorch / vasctracer",
            partial(torch_transport, network, device),
            partial(ours, 10**6, cores, device=device),
        )


def transport(
    network: vt.Network,
    particles: int = 500_000,
    threads: int = 1,
    build: str | None = None,
    device: str = "cpu",
    leaps: bool = True,
) -> float:
    """From `solve_seconds`, so with set-up, tallies and standard errors."""
    hardware = Hardware(device, threads, build=build, leaps=leaps)
    method, started = Particles(dt=NETWORK_DT, particles=particles), time.perf_counter()
    problem = pose(network, ProblemOptions(t_end=T_END), Monitor())
    summary = run(problem, method, hardware, Monitor(quiet=True), started).summary
    return summary["solve_seconds"] / (particles * summary["mean_transit_time"] / NETWORK_DT)


def star(
    potential: Potential,
    dt: float = STAR_DT,
    threads: int = 1,
    device: str = "cpu",
    leaps: bool = True,
) -> float:
    start, steps, given = settled(potential), 3000, potential.coefficients
    began = time.perf_counter()
    advance(
        start,
        Diffusion.of(start.graph, given.get("drift", 0.0), given.get("drift_slope", 0.0), 1.0),
        scheme="paper",
        dt=dt,
        steps=steps,
        seed=0,
        hardware=Hardware(device, threads, leaps=leaps),
        monitor=Monitor(),
    )
    return (time.perf_counter() - began) / (steps * len(start.edge))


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
    problem = pose(network, ProblemOptions(t_end=T_END), Monitor())
    chains = merge_chains(problem.vessels)
    plan = make_plan(problem, NETWORK_DT, particles)
    seconds, passed = pytorch.Transport(
        KernelJob.of(
            problem,
            chains,
            plan,
            Source.inlets(chains.merged, problem.injection),
            Particles(),
            leaps=False,
        ),
        device,
    ).run(T_END)
    ours = vt.simulate(network, t_end=T_END, dt=NETWORK_DT, particles=particles)
    if abs(passed - ours.outlet["concentration"].iloc[-1]) > 0.005:
        raise SystemExit("The PyTorch baseline does not give the same outlet curve.")
    return seconds
