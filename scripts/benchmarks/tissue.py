"""What a tissue costs: sleeves against a sink, and the growth of a grid."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.scale import command
from benchmarks.table import Ratio, duration

HEADING = ("Segments", "Cells", "`simulate`", "of which solving", "Growth", "Mass balance")
_PERMEABILITY = 3.25e-7  # m/s, as in DuMuX's example
_WASHOUT = (
    *("--method", "fvm", "--tissue", "grid", "--permeability", _PERMEABILITY),
    *("--injection", "none", "--initial-tissue", 1, "--dt", 3, "--t-end", 300),
)


def grid_rows(folder: Path) -> Iterator[tuple[str, ...]]:
    """Whole commands. Growth is in the time of solving, against the row above."""
    out, before = folder / "results", None
    for segments, cells in ((10**4, "50,50,40"), (10**5, "100,100,100")):
        network = _generated(segments, folder)
        _, ran = command("simulate", network, *_WASHOUT, "--tissue-cells", cells, "--out", out)
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        solving, balance = summary["solve_seconds"], abs(summary["mass_balance"]["error"])
        growth = f"{solving / before:.1f}×" if before else ""
        shape = cells.replace(",", " × ")
        yield f"{segments:,}", shape, ran, duration(solving), growth, f"{balance:.0e}"
        before = solving


def ratios(path: Path, name: str, folder: Path) -> Iterator[Ratio]:
    """With uptake the transit times have a short tail, and both sides need the same terms."""
    import vasctracer as vt
    from vasctracer.support.options import flag

    def ratio(label: str, network: vt.Network, **options: object) -> Ratio:
        def summary(tissue: str) -> dict[str, Any]:
            return vt.simulate(
                network, tissue=tissue, permeability=_PERMEABILITY, t_end=3, **options
            ).summary

        label += ": `" + " ".join(f"{flag(key)} {value}" for key, value in options.items()) + "`"
        terms = [summary(tissue).get("laplace_solves") for tissue in ("sleeve", "sink")]
        return Ratio(
            f"{label}, {terms[0]:,} / {terms[1]:,} terms" if all(terms) else label,
            lambda: summary("sleeve")["solve_seconds"],
            lambda: summary("sink")["solve_seconds"],
        )

    small, exact = vt.read_network(path), {"method": "exact", "tissue_uptake": 1}
    yield ratio(name, small, **exact)
    large = vt.read_network(_generated(10**5, folder))
    yield ratio("100,000 segments", large, **exact)
    yield ratio("100,000 segments", large, method="exact")
    large = vt.read_network(_generated(10**6, folder))
    yield ratio("1,000,000 segments", large, **exact, tolerance=2e-3, frames=10)
    yield ratio(name, small, particles=10**6, dt=1e-3)


def _generated(segments: int, folder: Path) -> Path:
    path = folder / f"network-{segments}.vtp"
    if not path.exists():
        command("generate", path, "--segments", segments)
    return path
