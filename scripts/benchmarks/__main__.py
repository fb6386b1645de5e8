"""Measures speed and memory, and rewrites the manual's tables."""

import argparse
import logging
import platform
import re
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from benchmarks import exact, scale, table, tissue

ROOT = Path(__file__).resolve().parents[2]
OTHERS = ROOT.parent / "shared" / "networks"


class Run(NamedTuple):
    path: Path  # of the network that most parts use
    name: str
    rounds: int
    scratch: Path


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument(
        "--only", choices=_PARTS, help="one part; the default is all but whole-brain"
    )
    parser.add_argument("--rounds", type=int, default=5, help="timings of each ratio")
    parser.add_argument(
        "--cortex",
        type=Path,
        default=ROOT.parent / "shared" / "dumux" / "network.dgf",
        help="network.dgf of DuMuX's example embedded_network_1d3d",
    )
    options = parser.parse_args()
    logging.getLogger("vasctracer").setLevel(logging.ERROR)
    network, name = options.cortex, "Cortex"
    if not network.is_file():
        print("Without --cortex, the example network stands in for it.")
        network, name = ROOT / "data" / "network.vtp", "Example"

    # Commands run first: a child's peak memory starts from that of its parent.
    for part in [options.only] if options.only else [*_PARTS][:-1]:
        measure, page, is_timed = _PARTS[part]
        with tempfile.TemporaryDirectory() as scratch:
            text = measure(Run(network, name, options.rounds, Path(scratch)))
        text += f"\n\nMeasured on {_machine()}." if is_timed else ""
        table.rewrite(ROOT / "docs" / page, part, text)


def _speed(run: Run) -> str:
    import vasctracer as vt
    from benchmarks import accuracy, floor, speed

    network = vt.read_network(run.path)
    kernels = speed.ratios(network, run.name, floor.build_floor(run.scratch))
    return _measured(chain(kernels, accuracy.ratios(network, run.name)), run)


def _blood(run: Run) -> str:
    import vasctracer as vt
    from benchmarks import estimate, separation

    real = {name: vt.read_network(path) for name, path in _with_flow(run).items()}
    return _measured(chain(separation.ratios(real), estimate.ratios()), run)


def _estimate(run: Run) -> str:
    import vasctracer as vt
    from benchmarks import estimate

    each = (estimate.rows(name, vt.read_network(path)) for name, path in _with_flow(run).items())
    return table.markdown(estimate.HEADING, chain.from_iterable(each))


def _hardware(run: Run) -> str:
    import vasctracer as vt
    from benchmarks import hardware

    rows = hardware.rows(vt.read_network(run.path), run.name, run.scratch)
    return table.markdown(hardware.HEADING, rows)


def _scale(run: Run) -> str:
    simulate = ("simulate", run.path, "--out", run.scratch / "small")
    commands = {
        "`--help`": ("--help",),
        f"{run.name}: `simulate`": simulate,
        "The same with `--particles 2e7`": (*simulate, "--particles", 2e7),
    }
    small = ((label, scale.command(*words)[1]) for label, words in commands.items())
    first = table.markdown(("Command", "Time, peak memory"), small)
    large = scale.rows([(10**5,) * 2, (10**6,) * 2], run.scratch)
    return f"{first}\n\n{table.markdown(scale.HEADING, large)}"


def _exact(run: Run) -> str:
    networks: dict[str, Sequence[object]] = {name: [path] for name, path in _with_flow(run).items()}
    if (veins := OTHERS / "pvs_veins.vtk").is_file():
        networks["Veins"] = [veins, "--pressure-drop", 500]
    return table.markdown(exact.HEADING, exact.rows(networks, run.scratch))


def _tissue(run: Run) -> str:
    grids = table.markdown(tissue.HEADING, tissue.grid_rows(run.scratch))
    return f"{grids}\n\n{_measured(tissue.ratios(run.path, run.name, run.scratch), run)}"


def _whole_brain(run: Run) -> str:
    particles = table.markdown(scale.HEADING, scale.rows([(5 * 10**6,) * 2], run.scratch))
    row = exact.whole_brain(run.scratch / "network.vtp", "5,000,000 segments", run.scratch)
    return f"{particles}\n\n{table.markdown(exact.HEADING, [row])}"


def _with_flow(run: Run) -> dict[str, Path]:
    """The real networks that are at hand, by name."""
    paths = {run.name: run.path, "Mesentery": OTHERS / "secomb_netflow_mesentery.dat"}
    return {name: path for name, path in paths.items() if path.is_file()}


def _measured(ratios: Iterable[table.Ratio], run: Run) -> str:
    return table.markdown(table.HEADING, (ratio.measure(run.rounds) for ratio in ratios))


def _machine() -> str:
    from vasctracer.backends.cuda import find_gpu
    from vasctracer.backends.hardware import Hardware

    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    gpu = "no GPU" if isinstance(found := find_gpu(), str) else found.name
    return f"{Hardware().cores} cores of {model[1] if model else platform.processor()}, with {gpu}"


# What measures each part, the page that holds it, and whether it depends on the machine.
_PARTS = {
    "scale": (_scale, "performance.md", True),
    "exact": (_exact, "performance.md", True),
    "tissue": (_tissue, "performance.md", True),
    "speed": (_speed, "performance.md", True),
    "blood": (_blood, "performance.md", True),
    "estimate": (_estimate, "blood.md", False),
    "hardware": (_hardware, "hardware.md", False),
    "whole-brain": (_whole_brain, "performance.md", True),
}

if __name__ == "__main__":  # a cluster's workers import this module
    main()
