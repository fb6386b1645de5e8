"""Taylor dispersion as an effective diffusivity. See "Dispersion" in docs/blood.md."""

from dataclasses import replace

import numpy as np

from vasctracer.model.problem import Vessels
from vasctracer.network import topology
from vasctracer.support.arrays import Floats, sum_by
from vasctracer.support.monitor import Monitor

_ROUGH = 3.0  # mixing times; in a vessel that is passed in fewer, the model is rough


def with_taylor_dispersion(
    vessels: Vessels, radius: Floats, monitor: Monitor
) -> tuple[Vessels, float]:
    """`vessels` with their effective diffusivities, and the share of the volume that is rough.

    `radius` (vessels,) is the true one, whatever part of the cross-section the carrier has.
    """
    passage = _passage_times(vessels)
    mixings = 16 * vessels.diffusivity * passage / radius**2
    added = vessels.velocity**2 * passage / 3 * _build_up(mixings)
    rough = float(np.average((mixings < _ROUGH) & (passage > 0), weights=vessels.volume))
    effective = replace(vessels, diffusivity=vessels.diffusivity + added)
    (monitor.warn if rough > 0.5 else monitor.note)(
        f"Taylor dispersion raises the mean diffusivity to {effective.mean_diffusivity:.2g} m²/s. "
        f"The model is rough in {rough:.0%} of the volume, where blood passes a vessel before "
        "the tracer has mixed across it."
    )
    return effective, rough


def _passage_times(vessels: Vessels) -> Floats:
    """(vessels,), s: through the whole unbranched vessel that each is a part of; 0 without flow."""
    whole = topology.unbranched(vessels.ends, vessels.is_joint)
    flowing = vessels.flow != 0
    time = np.divide(vessels.volume, np.abs(vessels.flow), np.zeros(len(whole)), where=flowing)
    passage: Floats = sum_by(whole, time, whole.max() + 1)[whole]
    return passage


def _build_up(x: Floats) -> Floats:
    """(x − 1 + exp(−x))/x², which is ½ at 0."""
    large = np.maximum(x, 1e-4)
    return np.where(x < 1e-4, 0.5 - x / 6, (1 + np.expm1(-large) / large) / large)
