"""Back ends: each runs ranges of particles through the kernels, and returns what they found."""

from collections.abc import Callable

from vasctracer.backends.device import T, Work
from vasctracer.backends.local import choose_device, run_locally
from vasctracer.settings import Hardware


def run(work: Work[T], hardware: Hardware, progress: Callable[[float], None]) -> tuple[T, str]:
    """Do the work where `hardware` says. Returns its result and the name of the back end."""
    device = choose_device(hardware)
    return run_locally(work, device, progress), device.name
