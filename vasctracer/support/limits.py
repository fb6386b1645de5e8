"""Limits on size, each above what a whole brain needs, checked before memory is taken."""

from vasctracer.support.errors import VasctracerError

SEGMENTS = 50_000_000
FRAMES = 100_000
FIELD_VALUES = 500_000_000  # frames × segments
TISSUE_CELLS = 64_000_000
PARTICLES = 4_000_000_000  # a particle's number is one 32-bit word of the generator's counter
CLOUD = 500_000_000  # the particles that `sample` holds in memory
STEPS = 1_000_000_000  # of one particle, or of one finite-volume run


def check_size(what: str, size: float, limit: int, remedy: str) -> None:
    """Refuse a `size` above `limit`. The number follows `what`, as in "x.dat declares"."""
    if not size <= limit:
        raise VasctracerError(f"{what} {size:,.0f}, and the limit is {limit:,}.", remedy)
