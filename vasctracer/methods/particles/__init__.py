"""The particle method. docs/particles.md derives it."""

from vasctracer import backends
from vasctracer.methods.chains import merge_chains
from vasctracer.methods.particles import caveats, estimates
from vasctracer.methods.particles.count import default_count
from vasctracer.methods.particles.paths import trace
from vasctracer.methods.particles.pilot import Pilot
from vasctracer.methods.particles.plan import check_sizes, make_plan
from vasctracer.methods.particles.timestep import choose_dt
from vasctracer.methods.particles.walk import Walk
from vasctracer.monitor import Monitor
from vasctracer.problem import Problem
from vasctracer.settings import Settings
from vasctracer.solution import Solution


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Release all particles at age 0, follow each until it leaves, and tally where it was."""
    check_sizes(problem, settings.paths)
    chains = merge_chains(problem.vessels)
    pilot = Pilot(problem, chains, settings, monitor)
    dt = choose_dt(pilot)
    plan = make_plan(problem, dt, settings.particles or default_count(pilot, dt))
    chosen = [f"--dt {dt:g} s"] * (settings.dt is None)
    chosen += [f"--particles {plan.particles}"] * (settings.particles is None)
    if chosen:
        monitor.note(f"Chose {' and '.join(chosen)} from the network.")
    walk = Walk.of(problem, chains, plan, settings)
    if settings.scheme == "paper" and problem.diffusivity == 0:
        monitor.warn(
            "Without diffusion, scheme paper splits tracer by area and not by flow, at any --dt. "
            "Use --scheme flux."
        )
    if walk.field_bins.coarseness > 0.1:
        monitor.warn(
            f"The injection changes by {min(walk.field_bins.coarseness, 1):.0%} of its peak within "
            "one bin of particle age, so sharp fronts are smoothed. A shorter --t-end helps."
        )
    paths = trace(problem, chains, walk, settings.paths) if settings.paths else None

    tally, backend = backends.run(
        walk, settings.hardware, lambda done: monitor.advance("Following particles", done)
    )

    field = estimates.concentration(problem, chains, walk, tally)
    outlet, breakthrough = estimates.curves(problem, walk, tally)
    pulse = estimates.pulse(problem, chains, walk, tally)
    caveats.missing_particles(tally, monitor)
    caveats.long_tail(tally, monitor)
    caveats.wrong_mean(problem, pulse.mean, settings.scheme, monitor)
    return Solution(
        concentration=field,
        outlet=outlet,
        breakthrough=breakthrough,
        balance=estimates.mass_balance(problem, tally, field.value),
        pulse=pulse,
        dt=plan.dt,
        details={
            "particles": plan.particles,
            "particles_still_inside": tally.stopped,
            "backend": backend,
            **caveats.field_noise(
                problem, estimates.noise(problem, field), plan.particles, monitor
            ),
        },
        paths=paths,
    )
