"""The apparent viscosity of blood in living microvessels."""

import numpy as np

from vasctracer.arrays import Floats

PLASMA = 1e-3  # Pa·s
HAEMATOCRIT = 0.45
RED_CELL_VOLUME = 55.0  # fL, as in mouse and rat

# The law has a pole at a diameter of 1.1 µm, so it is held level below this one.
NARROWEST = 2.0  # µm

_HUMAN_RED_CELL_VOLUME = 92.0  # fL


def in_vivo_viscosity(
    radius: Floats,
    haematocrit: Floats | float = HAEMATOCRIT,
    red_cell_volume: float = RED_CELL_VOLUME,
) -> Floats:
    """Pa·s, for radii in m, a discharge haematocrit and a mean red-cell volume in fL.

    This is the law of Pries et al., Circ. Res. 75:904 (1994).
    """
    # The law is for human cells. Three decimals give DuMuX's 1.187 for the mouse.
    to_human = round((_HUMAN_RED_CELL_VOLUME / red_cell_volume) ** (1 / 3), 3)
    d = np.maximum(2e6 * radius * to_human, NARROWEST)
    at_45 = 6 * np.exp(-0.085 * d) + 3.2 - 2.44 * np.exp(-0.06 * d**0.645)
    narrow = 1 / (1 + 1e-11 * d**12)
    shape = (0.8 + np.exp(-0.075 * d)) * (narrow - 1) + narrow
    packing = np.expm1(shape * np.log1p(-haematocrit)) / np.expm1(shape * np.log1p(-0.45))
    wall_layer = (d / (d - 1.1)) ** 2
    viscosity: Floats = PLASMA * wall_layer * (1 + (at_45 - 1) * packing * wall_layer)
    return viscosity
