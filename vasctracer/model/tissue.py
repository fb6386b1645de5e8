"""What lies behind a leaky wall, if it is not a perfect sink. docs/tissue.md has both models."""

import math
from dataclasses import dataclass

import numpy as np

from vasctracer.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Tissue:
    """A pore space that holds tracer, gives it back, and may take it up."""

    pore_volume: float  # m³, of all tissue
    uptake: float  # μ, 1/s
    initial: float  # the concentration at t = 0

    def undisturbed(self, times: Floats) -> Floats:
        """The concentration where no vessel exchanges tracer."""
        return self.initial * np.exp(-self.uptake * times)


@dataclass(frozen=True, eq=False)
class Sleeves(Tissue):
    """Each segment has tissue of its own, mixed across and with no diffusion along it."""

    pore_area: float  # m², the same around every segment


@dataclass(frozen=True, eq=False)
class TissueBox(Tissue):
    """A box of equal cells with closed sides, in which tracer diffuses."""

    corners: Floats  # (2, 3), m: the lowest and the highest
    shape: tuple[int, int, int]  # cells along x, y and z. They are numbered with z the fastest
    porosity: float
    diffusivity: float  # m²/s in the pores: the tracer's, times the tortuosity
    wall_thickness: float  # m

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def spacing(self) -> Floats:
        """(3,), m: the sides of a cell."""
        spacing: Floats = (self.corners[1] - self.corners[0]) / self.shape
        return spacing

    @property
    def conductances(self) -> Floats:
        """(3,), m³/s: between two cells that are neighbours along each axis."""
        return self.pore_volume / self.cells * self.diffusivity / self.spacing**2
