"""Whole commands on large networks: their time and their peak memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.table import duration

HEADING = ("Segments", "Particles", "`generate`", "`simulate`", "of which solving", "Growth")


def rows(sizes: Sequence[tuple[int, int]], folder: Path) -> Iterator[tuple[str, ...]]:
    """For each number of segments and of particles. Growth is in time, against the row above."""
    network, out, before = folder / "network.vtp", folder / "results", None
    for segments, particles in sizes:
        _, made = command("generate", network, "--segments", segments)
        seconds, ran = command(
            "simulate", network, "--particles", particles, "--frames", 10, "--out", out
        )
        solving = json.loads((out / "summary.json").read_text(encoding="utf-8"))["solve_seconds"]
        growth = f"{seconds / before:.1f}×" if before else ""
        yield f"{segments:,}", f"{particles:,}", made, ran, duration(solving), growth
        before = seconds


def command(*arguments: object) -> tuple[float, str]:
    """Run `vasctracer`. Returns its seconds, and those with its peak memory in words."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "vasctracer", *map(str, arguments)]
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        messages = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(messages)
    seconds = time.perf_counter() - began
    gibibytes = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return seconds, f"{duration(seconds)}, {gibibytes:.2f} GiB"
