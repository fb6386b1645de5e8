"""Concentrations and other values as one byte each, for the report's pictures."""

import numpy as np

from vasctracer.support.arrays import Floats
from vasctracer.writers.report.page import encoded

_LEVELS = 255


def levels(values: Floats, peak: float | Floats) -> str:
    """Each value's place on a scale from 0 to `peak`, in Base64. An unknown one is at 0."""
    shares = np.nan_to_num(values.clip(0, peak) / peak)
    return encoded(np.round(shares * _LEVELS).astype(np.uint8).tobytes())
