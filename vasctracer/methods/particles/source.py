"""Where particles start, and how much tracer their ages stand for."""

from dataclasses import dataclass

import numpy as np

from vasctracer.model.injection import Injection
from vasctracer.model.problem import Vessels
from vasctracer.support.arrays import Floats, Ints

_DECAY = np.linspace(0, 4, 801) ** 2  # straight lines follow exp(−x) to 1e-5 between these


@dataclass(frozen=True, eq=False)
class Source:
    """Tracer appears at the rate `flow` × `injection`, divided among some places."""

    injection: Injection
    flow: float  # m³/s
    origin: Ints  # (places,): the port of each
    bounds: Floats  # (places + 1,): their running share of the tracer, from 0 to 1
    shortest_rest: float = 0.0  # s; above 0 only if the places are sleeves

    @classmethod
    def inlets(cls, edges: Vessels, injection: Injection) -> "Source":
        """Each inlet has an extra port, after those of the edges."""
        inflow = edges.tracer_inflow[edges.inlets]
        origin = 2 * len(edges.length) + np.arange(len(inflow))
        return cls(injection, float(edges.tracer_inflow.sum()), origin, _running_share(inflow))

    @classmethod
    def sleeves(cls, edges: Vessels) -> "Source | None":
        """The initial tracer that ever enters a vessel, or None if there is none.

        It appears as if all sleeves emptied as fast as the fastest. The kernel delays the rest.
        """
        sleeves, leaky = edges.sleeves, np.flatnonzero(edges.return_chance)
        if sleeves is None or not sleeves.initial or not len(leaky):
            return None
        pores = sleeves.pore_area * (edges.length * edges.return_chance)[leaky]
        rate = float(edges.emptying_rate[leaky].max())
        decay = Injection(_DECAY / rate, sleeves.initial * np.append(np.exp(-_DECAY[:-1]), 0.0))
        return cls(decay, rate * float(pores.sum()), 2 * leaky, _running_share(pores), 1 / rate)

    def places(self, batch: range, seed: int) -> Ints:
        """By particle. Stratified: every place gets its share of the batch to within one."""
        shift = np.random.default_rng([seed, batch.start]).random()
        before = np.minimum(np.floor(self.bounds * len(batch) + shift), len(batch))
        return np.repeat(np.arange(len(before) - 1), np.diff(before).astype(np.int64))


def _running_share(amounts: Floats) -> Floats:
    running = np.append(0.0, np.cumsum(amounts))
    shares: Floats = running / running[-1]
    return shares
