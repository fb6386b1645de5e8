"""The time that it takes only to draw a step's normal number, with the kernel's own code."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from vasctracer.backends.cpu import BUILDS
from vasctracer.backends.cuda import SOURCES

# As in kernels/CMakeLists.txt.
_FLAGS = ["-std=c++17", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
_GCC_FLAGS = ["-fschedule-insns", "-fsched-pressure"]
_BUILD_FLAGS = {
    "avx512": ["-DVT_LANES=16", "-mavx512f", "-mavx512dq"],
    "avx2": ["-DVT_LANES=8", "-mavx2"],
    "portable": ["-DVT_LANES=4"],
}


def build_floor(folder: Path) -> Callable[[], float]:
    """A function that measures the seconds for one normal number on one thread."""
    compiler, library = os.environ.get("CXX", "c++"), folder / "floor.so"
    is_clang = b"clang" in subprocess.check_output([compiler, "--version"])
    flags = [*_FLAGS, *([] if is_clang else _GCC_FLAGS), *_BUILD_FLAGS[BUILDS[0]]]
    flags += ["-DVT_TARGET=floor", f"-I{SOURCES}", "-shared", "-fPIC"]
    subprocess.run(
        [compiler, *flags, Path(__file__).with_suffix(".cpp"), "-o", library], check=True
    )
    draw_normals = ctypes.CDLL(str(library)).draw_normals

    def measure(particles: int = 2**15, steps: int = 2**13) -> float:
        began = time.perf_counter()
        draw_normals(particles, steps, 1)
        return (time.perf_counter() - began) / (particles * steps)

    return measure
