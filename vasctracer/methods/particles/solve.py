"""A run of particles, from its defaults to the method's output."""

from dataclasses import replace

from vasctracer.backends import dispatch
from vasctracer.backends.hardware import Hardware
from vasctracer.methods.chains import merge_chains
from vasctracer.methods.particles import Particles, caveats, concentrations, estimates
from vasctracer.methods.particles.count import FEWEST, default_count
from vasctracer.methods.particles.course import Course
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.paths import trace
from vasctracer.methods.particles.pilot import Pilot
from vasctracer.methods.particles.plan import Plan, check_sizes, check_washout, make_plan
from vasctracer.methods.particles.scaling import known_steady_state
from vasctracer.methods.particles.source import Source
from vasctracer.methods.particles.timestep import choose_dt, warn_if_coarse
from vasctracer.model.problem import Problem
from vasctracer.results.method_output import MethodOutput
from vasctracer.support.monitor import Monitor


def solve(
    problem: Problem, method: Particles, hardware: Hardware, monitor: Monitor
) -> MethodOutput:
    """Release all particles at age 0, follow each until it leaves, and tally where it was."""
    check_sizes(problem, method.paths)
    chains = merge_chains(problem.vessels)
    steady = known_steady_state(problem.vessels, method.scheme, hardware.cores)
    pilot = Pilot(problem, chains, method, hardware, monitor)
    dt = choose_dt(pilot)
    inlets, sleeves = Source.inlets(chains.merged, problem.injection), Source.sleeves(chains.merged)
    if sleeves:
        check_washout(problem, dt, method.particles or FEWEST)
    plan = make_plan(problem, dt, method.particles or default_count(pilot, dt, steady, sleeves))
    chosen = [f"--dt {dt:g} s"] * (method.dt is None)
    chosen += [f"--particles {plan.particles}"] * (method.particles is None)
    if chosen:
        monitor.note(f"Chose {' and '.join(chosen)} from the network.")
    job = KernelJob.of(problem, chains, plan, inlets, method, hardware.leaps)
    if method.scheme == "paper" and not problem.vessels.diffusivity.all():
        monitor.warn(
            "Without diffusion, scheme paper splits tracer by area and not by flow, at any --dt. "
            "Use --scheme flux."
        )
    if job.field_bins.coarseness > 0.1:
        monitor.warn(
            f"The injection changes by {min(job.field_bins.coarseness, 1):.0%} of its peak within "
            "one bin of particle age, so sharp fronts are smoothed. A shorter --t-end helps."
        )
    paths = trace(problem, chains, job, method.paths) if method.paths else None

    tally, backend = dispatch.run(
        job, hardware, lambda done: monitor.advance("Following particles", done)
    )

    course = Course.of(problem, chains, job, tally, steady)
    if problem.initial:
        course = course.with_washout(problem, _released(pilot, plan, sleeves) if sleeves else None)
    if method.scheme == "flux":
        course.clip(*problem.bounds)
    pulse = estimates.pulse(problem, chains, job, tally)
    warn_if_coarse(pilot, tally)
    caveats.missing_particles(tally, monitor)
    caveats.long_tail(tally, monitor)
    caveats.wrong_mean(problem, pulse.mean, method.scheme, monitor)
    return MethodOutput(
        **vars(course),
        pulse=pulse,
        dt=plan.dt,
        details={
            "particles": plan.particles,
            "particles_still_inside": tally.stopped,
            "backend": backend,
            **caveats.field_noise(
                problem,
                concentrations.noise(problem, course.concentration),
                plan.particles,
                monitor,
            ),
        },
        paths=paths,
    )


def _released(pilot: Pilot, plan: Plan, sleeves: Source) -> Course:
    """As many particles again start in the sleeves, and are followed up to t_end."""
    problem, chains, hardware = pilot.problem, pilot.chains, pilot.hardware
    plan = replace(plan, age_cap=problem.t_end, rest_cap=problem.t_end, stream=2)
    job = KernelJob.of(problem, chains, plan, sleeves, pilot.method, hardware.leaps)
    tally, _ = dispatch.run(job, hardware, lambda done: pilot.monitor.advance("Washout", done))
    return Course.of(problem, chains, job, tally, None)
