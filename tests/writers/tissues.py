"""Small results with tissue, for the tests of files and pictures."""

from dataclasses import replace

import numpy as np

import vasctracer as vt

BOX = [-1e-5, -2e-5, -6e-5, 1.5e-4, 1e-4, 2e-5]
MODELS = {
    "sleeve": {"tissue_volume": 1e-12},
    "grid": {"tissue_box": BOX, "tissue_cells": [4, 3, 2]},
}


def vessel():
    points = np.outer([0, 6e-5, 1e-4, 1.4e-4], [1, 0, 0])
    return vt.Network.from_arrays(points, [(0, 1), (1, 2), (2, 3)], [4e-6, 3e-6, 5e-6], 1e-14)


def options(model):
    """Of a run of some 150 transit times."""
    return {"tissue": model, **MODELS[model], "permeability": 1e-6, "t_end": 100, "frames": 2}


def in_tissue(model, **more):
    return vt.simulate(vessel(), method="fvm", dt=0.5, **options(model), **more)


def with_errors(result):
    """The same result with sleeves, as if it had been sampled."""
    tissue = result.tissue.copy()
    tissue.insert(2, "concentration_error", tissue.concentration / 30)
    return replace(
        result, tissue=tissue, tissue_concentration_error=result.tissue_concentration / 7
    )
