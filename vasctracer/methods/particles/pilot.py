"""Small trial runs, from which defaults are chosen. They do not depend on the user's seed."""

import math
from dataclasses import dataclass, replace

from vasctracer.backends.cpu import Cpu
from vasctracer.backends.local import run_locally
from vasctracer.injection import Injection
from vasctracer.methods.chains import Chains
from vasctracer.methods.particles.plan import make_plan
from vasctracer.methods.particles.tally import Tally
from vasctracer.methods.particles.walk import Walk
from vasctracer.monitor import Monitor
from vasctracer.problem import Problem
from vasctracer.settings import Settings


@dataclass(frozen=True, eq=False)
class Pilot:
    problem: Problem
    chains: Chains
    settings: Settings
    monitor: Monitor

    def run(
        self, task: str, dt: float, particles: int, until: float = math.inf
    ) -> tuple[Walk, Tally]:
        """Follow particles until they leave, or are `until` seconds old."""
        problem = replace(self.problem, frames=1, injection=Injection.step())
        plan = make_plan(problem, dt, particles)
        plan = replace(plan, batches=4, age_cap=min(plan.age_cap, until), stream=1)
        walk = Walk.of(problem, self.chains, plan, replace(self.settings, seed=0))
        hardware = self.settings.hardware
        device = Cpu(hardware.cores, hardware.build)
        return walk, run_locally(walk, device, lambda done: self.monitor.advance(task, done))
