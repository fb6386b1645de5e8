"""Small trial runs, from which defaults are chosen. They do not depend on the user's seed."""

import math
from dataclasses import dataclass, replace

from vasctracer.backends.cpu import Cpu
from vasctracer.backends.hardware import Hardware
from vasctracer.backends.local import run_locally
from vasctracer.methods.chains import Chains
from vasctracer.methods.particles import Particles
from vasctracer.methods.particles.job import KernelJob
from vasctracer.methods.particles.plan import make_plan
from vasctracer.methods.particles.source import Source
from vasctracer.methods.particles.tally import Tally
from vasctracer.model.injection import Injection
from vasctracer.model.problem import Problem
from vasctracer.support.monitor import Monitor


@dataclass(frozen=True, eq=False)
class Pilot:
    problem: Problem
    chains: Chains
    method: Particles
    hardware: Hardware
    monitor: Monitor

    def run(
        self,
        task: str,
        dt: float,
        particles: int,
        until: float = math.inf,
        source: Source | None = None,
    ) -> tuple[KernelJob, Tally]:
        """Follow particles until they leave, or are `until` seconds old.

        They start at the inlets, if there is no other `source`.
        """
        problem = replace(self.problem, frames=1, injection=Injection.step())
        plan = make_plan(problem, dt, particles)
        plan = replace(
            plan,
            batches=4,
            age_cap=min(plan.age_cap, until),
            rest_cap=min(plan.rest_cap, until),
            stream=1,
        )
        source = source or Source.inlets(self.chains.merged, problem.injection)
        method, hardware = replace(self.method, seed=0), self.hardware
        job = KernelJob.of(problem, self.chains, plan, source, method, hardware.leaps)
        device = Cpu(hardware.cores, hardware.build)
        return job, run_locally(job, device, lambda done: self.monitor.advance(task, done))
