"""The CPU back end: the widest vector build that this processor runs, on several threads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from _vasctracer import native

from vasctracer.backends.device import Control
from vasctracer.backends.layout import pack

# Those that run here, the fastest first. All give the same results.
BUILDS = [name for name in ("avx512", "avx2", "portable", "scalar") if name in native.BUILDS]


class Cpu:
    def __init__(self, threads: int, build: str | None = None) -> None:
        self.build = build or BUILDS[0]
        self.name = f"cpu ({self.build})"
        self.slots = threads

    def launch(
        self, kernel: str, values: Mapping[str, Any], particles: int, control: Control
    ) -> None:
        structs = [s.view(np.uint8) for s in pack(kernel, values, lambda a, _: a.ctypes.data)]
        if kernel == "histogram":
            native.histogram(*structs, particles)
        else:
            native.launch(self.build, kernel, *structs, particles, control.words)
