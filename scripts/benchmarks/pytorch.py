"""The same schemes in vectorised PyTorch, one Euler step at a time, as in the paper's comparison.

Each particle keeps its edge's coefficients, and only those that meet a vertex are indexed.
"""

import math
import time

import numpy as np
import torch
from torch import Tensor

from vasctracer.methods.particles.job import KernelJob
from vasctracer.sampling import Cloud
from vasctracer.studies.star import STRENGTHS, Potential
from vasctracer.support.arrays import Floats


def star(
    potential: Potential, start: Cloud, dt: float, steps: int, device: str
) -> tuple[float, Floats]:
    """Algorithm 1 of the paper. Returns the seconds for a particle's step, and the positions."""
    strengths = torch.tensor(STRENGTHS * dt, dtype=torch.float32, device=device)
    x = torch.tensor(start.position, dtype=torch.float32, device=device)
    pull, noise = strengths[torch.tensor(start.edge, device=device)], math.sqrt(dt)
    began = time.perf_counter()
    for _ in range(steps):
        kick = torch.randn_like(x).mul_(noise)
        inward = pull * x if potential.power else pull
        end = (x - inward).add_(kick)
        hit = (end < 0).nonzero().squeeze(1)
        a, b, d = inward[hit], -kick[hit], x[hit]
        left = (1 - (2 * d / (b + (b * b + 4 * a * d).sqrt())) ** 2).nan_to_num_(0).clamp_(min=0)
        x = end
        while len(hit):
            chosen = strengths[torch.randint(len(strengths), hit.shape, device=device)]
            inward = chosen * (0 if potential.power else 1)
            away = torch.randn_like(left).abs_().mul_(noise)
            pull[hit], x[hit] = chosen, (end := away * left.sqrt() - inward * left)
            back = (end < 0).nonzero().squeeze(1)
            hit, left = hit[back], (left[back] - (away[back] / inward[back]) ** 2).clamp_(min=0)
    positions = x.cpu().numpy()
    return (time.perf_counter() - began) / (steps * len(x)), positions


class Transport:
    """Scheme `flux` with tallies, on the tables that vasctracer prepares."""

    def __init__(self, job: KernelJob, device: str) -> None:
        def tensor(values: np.ndarray, dtype: torch.dtype = torch.float32) -> Tensor:
            return torch.tensor(values.copy(), dtype=dtype, device=device)

        given, ports, choices = job.arguments, job.arguments["by_port"], job.arguments["choices"]
        self.job, self.device, self.noise = job, device, given["noise"]
        self.length, self.drift = tensor(ports["length"]), tensor(ports["drift"])
        self.cell, self.ports = tensor(ports["cell"], torch.int64), given["ports"]
        self.guide, self.stop = tensor(given["guide"], torch.int64), tensor(given["stop"])
        # For each choice, the upper bounds of its jumps but the last.
        self.bounds = tensor(choices["last"][:, :-1] / 2**32 + 0.5)
        self.target = tensor(choices["target"], torch.int64)
        self.has_further_choices = len(choices) > self.ports
        self.inlets = tensor(np.diff(job.source.bounds))

    def run(self, t_end: float) -> tuple[float, float]:
        """The seconds for a particle's step, and the share that has left by `t_end`.

        It stops there, as the few particles that remain would be costly to PyTorch alone.
        """
        plan, began, moved = self.job.plan, time.perf_counter(), 0
        steps, frames = round(t_end / plan.dt), self.job.field_bins.count - 1
        tally = torch.zeros(frames, len(self.stop), dtype=torch.int64, device=self.device)
        port = torch.multinomial(self.inlets, plan.particles, replacement=True)
        port += len(self.length)
        x = torch.zeros(plan.particles, device=self.device)
        self._cross(port, x, torch.arange(len(x), device=self.device), torch.rand_like(x))
        length, drift = self.length[port], self.drift[port]
        for step in range(steps):
            if step % max(int(plan.interval), 1) == 0:
                inside = (port >= 0).nonzero().squeeze(1)
                port, x, length, drift = port[inside], x[inside], length[inside], drift[inside]
                tally[step * frames // steps] += self._count(port, x, length)
            moved += len(x)
            speed = torch.randn_like(x).mul_(self.noise).add_(drift)
            x += speed
            hit = ((x < 0) | (x > length)).nonzero().squeeze(1)
            ahead = x[hit] > 0
            port[hit] ^= ahead
            self._cross(port, x, hit, (x[hit] - ahead * length[hit]) / speed[hit])
            # Those that have left wait far from any end until they are removed.
            gone = port[hit] < 0
            length[hit], drift[hit] = self.length[port[hit]] + 2e9 * gone, self.drift[port[hit]]
            x[hit] += 1e9 * gone
        share = 1 - int((port >= 0).sum()) / plan.particles
        return (time.perf_counter() - began) / moved, share

    def _cross(self, port: Tensor, x: Tensor, hit: Tensor, left: Tensor) -> None:
        """Finish the step of the particles `hit`, which are at the vertex of their port."""
        while len(hit):
            port[hit] = onto = self._jump(port[hit], torch.rand_like(left))
            speed = self._departure(self.drift[onto])
            x[hit] = end = speed * left
            through = ((end > self.length[onto]) & (onto >= 0)).nonzero().squeeze(1)
            hit, left = hit[through], (left - self.length[onto] / speed)[through]
            port[hit] ^= 1

    def _jump(self, choice: Tensor, chance: Tensor) -> Tensor:
        onto = self.target[choice, (chance[:, None] >= self.bounds[choice]).sum(1)]
        if self.has_further_choices and len(further := (onto >= self.ports).nonzero().squeeze(1)):
            onto[further] = self._jump(onto[further], chance[further])
        return onto

    def _departure(self, drift: Tensor, tries: int = 4) -> Tensor:
        """By rejection, with several tries at once so that few rounds are needed."""
        a = (drift / self.noise)[:, None]
        mode = (a + (a * a + 4).sqrt()) / 2
        u = torch.rand(3, len(a), tries, device=self.device)
        gamma = mode < 0.92
        z = torch.where(gamma, -mode * (u[0] * u[1]).log(), mode + torch.randn_like(u[0]))
        odds = torch.where(gamma, (-((z - mode) ** 2) / 2).exp(), z / mode * (1 - z / mode).exp())
        found, which = (u[2] < odds).max(1)
        speed = z.gather(1, which[:, None]).squeeze(1) * self.noise
        again = (~found).nonzero().squeeze(1)
        if len(again):
            speed[again] = self._departure(drift[again], 4 * tries)
        return speed

    def _count(self, port: Tensor, x: Tensor, length: Tensor) -> Tensor:
        along = torch.where(port % 2 == 1, length - x, x)
        member = self.guide[self.cell[port] + along.long()]
        while (beyond := along > self.stop[member]).any():
            member += beyond
        return torch.bincount(member, minlength=len(self.stop))
