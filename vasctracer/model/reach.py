"""The part of a network that tracer can reach, as the vessels of a problem."""

import numpy as np

from vasctracer.model.carrier import Carrier
from vasctracer.model.problem import Vessels
from vasctracer.model.tissue import Tissue, TissueBox
from vasctracer.network import Network, topology
from vasctracer.support.arrays import Bools, Floats, Ints


def reachable(
    network: Network,
    carrier: Carrier,
    tracer_inflow: Floats,
    tissue: Tissue | None,
    wall_thickness: float,
    diffusivity: Floats,
    permeability: Floats,
) -> Vessels:
    """Keep the components that tracer enters at an inlet, or all if it may come from the tissue."""
    segment = np.flatnonzero(network.passable & (carrier.share > 0))
    ends, point = network.joint[network.segments[segment]], np.arange(len(network.points))
    # Without diffusion, tracer cannot enter still blood from its ends. So it gets ends of its own.
    still = ((carrier.flow == 0) & (diffusivity == 0))[segment]
    point = np.append(point, ends[still])
    ends[still] = np.arange(len(network.points), len(point)).reshape(-1, 2)
    supply, tracer_inflow = (
        np.pad(x, (0, 2 * still.sum())) for x in (carrier.supply, tracer_inflow)
    )

    component = topology.components(ends, len(point))
    from_tissue = tissue is not None and (tissue.initial > 0 or isinstance(tissue, TissueBox))
    sources = ends[:, 0] if from_tissue else np.flatnonzero(tracer_inflow)
    reached, fed = (_joined_to(some, component) for some in (sources, np.flatnonzero(supply > 0)))
    segment, ends = segment[reached[ends[:, 0]]], ends[reached[ends[:, 0]]]
    radius, share, supply = network.radius[segment], carrier.share[segment], supply[reached]
    return Vessels(
        ends=(np.cumsum(reached) - 1)[ends],
        length=network.length[segment],
        area=np.pi * radius**2 * share,
        flow=carrier.flow[segment],
        diffusivity=diffusivity[segment],
        leak_rate=2 * permeability[segment] / (radius * share) * (1 + wall_thickness / radius),
        fed=fed[ends[:, 0]],
        segment=segment,
        inflow=np.maximum(supply, 0.0),
        tracer_inflow=tracer_inflow[reached],
        outflow=np.maximum(-supply, 0.0),
        point=point[reached],
        tissue=tissue,
    )


def _joined_to(vertices: Ints, component: Ints) -> Bools:
    """For each vertex: whether its component has one of these."""
    has_one = np.zeros(len(component), bool)
    has_one[component[vertices]] = True
    return has_one[component]
