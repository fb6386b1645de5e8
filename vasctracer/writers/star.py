"""The table and figures of `vasctracer star`."""

from pathlib import Path

import numpy as np
import pandas as pd

from vasctracer.studies.star import TIMESTEPS, StarStudy
from vasctracer.writers import figures
from vasctracer.writers.folder import publishing

_FIGURES = ("star_error", "star_density", "star_time")
FILES = ("star.csv", *(name for stem in _FIGURES for name in figures.figure_files(stem)))

_COLOURS = {"paper": figures.ORANGE, "metropolis": figures.BLUE, "fvm": figures.GREEN}
_DASHES = dict(zip(TIMESTEPS, ("-", "--", ":"), strict=True))


def write_star(folder: Path, study: StarStudy) -> None:
    with publishing(folder, "star") as draft:
        study.table.to_csv(draft / "star.csv", index=False)
        _errors(draft / "star_error", study.table)
        _densities(draft / "star_density", study)
        _times(draft / "star_time", study.table)


def _errors(path: Path, table: pd.DataFrame) -> None:
    with figures.panels(path, 2, height=3.4) as (figure, axes):
        for panel, (potential, rows) in zip(axes, table.groupby("potential"), strict=True):
            for method in ("paper", "metropolis"):
                for dt, dashes in _DASHES.items():
                    run = rows[(rows["method"] == method) & (rows["dt"] == dt)]
                    style = {"color": _COLOURS[method], "label": f"{method}, dt = {dt:g}"}
                    panel.loglog(run["particles"], run["l2_error"], "o" + dashes, **style)
            baseline = rows.loc[rows["method"] == "fvm", "l2_error"].min()
            panel.axhline(baseline, color=_COLOURS["fvm"], label="upwind finite volumes")
            panel.set(title=f"The {potential} potential", xlabel="particles", ylabel="L2 error")
        figures.legend_below(figure, axes, 3)


def _densities(path: Path, study: StarStudy) -> None:
    """The weakest and the strongest edge, at the largest timestep."""
    with figures.panels(path, 2, height=3.1) as (figure, axes):
        for panel, (potential, exact) in zip(axes, study.exact.items(), strict=True):
            exact = exact.reshape(-1, len(study.centres))
            shown = exact[0] > 0.01 * exact.max()
            x = np.append(-study.centres[shown][::-1], study.centres[shown])
            curves = {"closed form": (exact, {"color": "black"})}
            for (name, method, dt), density in study.densities.items():
                if name == potential and (method == "fvm" or dt == TIMESTEPS[0]):
                    label = "upwind finite volumes" if method == "fvm" else f"{method}, dt = {dt:g}"
                    style = {"color": _COLOURS[method], "marker": ".", "linestyle": "none"}
                    curves[label] = (density.reshape(exact.shape), style)
            for label, (density, style) in curves.items():
                y = np.append(density[-1, shown][::-1], density[0, shown])
                panel.plot(x, y, label=label, **style)  # type: ignore[arg-type]
            xlabel = "← edge 5          position          edge 1 →"
            panel.set(title=f"The {potential} potential", xlabel=xlabel, ylabel="density")
        figures.legend_below(figure, axes, 4)


def _times(path: Path, table: pd.DataFrame) -> None:
    with figures.panels(path, 2) as (_, axes):
        runs = table.drop_duplicates(["potential", "method", "dt"])
        for panel, (potential, rows) in zip(axes, runs.groupby("potential"), strict=True):
            labels = [
                f"{m}, dt = {dt:.2g}" for m, dt in zip(rows["method"], rows["dt"], strict=True)
            ]
            colours = [_COLOURS[method] for method in rows["method"]]
            bars = panel.barh(labels, rows["seconds_per_step"] * 1e9, color=colours)
            panel.bar_label(bars, fmt="%.2g", padding=2)
            panel.invert_yaxis()
            xlabel = "ns for a step of one particle or cell"
            panel.set(title=f"The {potential} potential", xlabel=xlabel)
