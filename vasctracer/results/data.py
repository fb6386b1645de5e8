"""All that one run found, as arrays and tables in the terms of the user's file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from vasctracer.model.problem import Problem
from vasctracer.network import Network
from vasctracer.results.method_output import QUANTILES, Estimate, MethodOutput
from vasctracer.results.segments import by_segment
from vasctracer.results.tissue import balance_of, tissue_values
from vasctracer.support.arrays import Floats

FORMAT_VERSION = 1
TABLES = ("outlet", "transit", "breakthrough", "shares")  # each is stored as NAME.csv


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    """The content of a `Result`, which is all that writers need and that readers restore.

    A standard error is named after its value, with `_error` added.
    """

    network: Network
    summary: dict[str, Any]  # as summary.json
    times: Floats  # (frames + 1,), s
    concentration: Floats  # (frames + 1, segments)
    concentration_error: Floats | None  # None unless it was sampled
    outlet: pd.DataFrame  # time, concentration
    transit: pd.DataFrame  # time, distribution, density, residue
    breakthrough: pd.DataFrame  # time, and outlet_NODE for each outlet
    shares: pd.DataFrame  # inlet, outlet, share
    segments: pd.DataFrame  # by segment: arrival_time and, with a leaky wall, leaked
    paths: Floats | None  # (frames + 1, particles, 3), m; NaN once a particle is gone
    # None with a sink.
    tissue: pd.DataFrame | None = None  # time, concentration, amount
    tissue_concentration: Floats | None = None  # (frames + 1, segments) or (frames + 1, nx, ny, nz)
    tissue_concentration_error: Floats | None = None

    def __repr__(self) -> str:
        method, t_end = self.summary["method"], self.summary["t_end"]
        return f"<{type(self).__name__} of {method} on {self.network.name}, to {t_end:g} s>"

    @classmethod
    def of(cls, problem: Problem, output: MethodOutput, run: Mapping[str, Any]) -> Self:
        """Map a method's output back to the network. `run` is the summary's part on the run."""
        times, pulse, field = problem.curve_times, output.pulse, output.concentration
        transit = {
            "time": problem.transit_times,
            **_columns("distribution", pulse.passed),
            "density": np.gradient(pulse.passed.value, problem.transit_times),
            **_columns("residue", pulse.residue),
        }
        return cls(
            network=problem.network,
            summary=plain({"format_version": FORMAT_VERSION, **run, **_facts(problem, output)}),
            times=problem.frame_times,
            concentration=by_segment(problem, field.value),
            concentration_error=None if field.error is None else by_segment(problem, field.error),
            outlet=pd.DataFrame({"time": times, **_columns("concentration", output.outlet)}),
            transit=pd.DataFrame(transit),
            breakthrough=_breakthrough(problem, output),
            shares=_shares(problem, output),
            segments=_segments(problem, output),
            paths=output.paths,
            **tissue_values(problem, output.tissue),
        )


def _columns(name: str, estimate: Estimate[Any]) -> dict[str, Any]:
    if estimate.error is None:
        return {name: estimate.value}
    return {name: estimate.value, f"{name}_error": estimate.error}


def _facts(problem: Problem, output: MethodOutput) -> dict[str, Any]:
    pulse = output.pulse
    quantiles = _columns("transit_time_quantiles", pulse.quantiles)
    return {
        "dt": output.dt,
        "t_end": problem.t_end,
        **problem.findings,
        **_ranges(problem.network),
        **output.details,
        **_columns("mean_transit_time", pulse.mean),
        **_columns("transit_time_deviation", pulse.deviation),
        **{k: dict(zip(map(str, QUANTILES), v, strict=True)) for k, v in quantiles.items()},
        **(
            _columns("extraction_fraction", pulse.extraction)
            if problem.vessels.leak_rate.any()
            else {}
        ),
        "mass_balance": balance_of(problem, output.balance),
        "network": problem.network.describe(),
    }


def _ranges(network: Network) -> dict[str, list[float]]:
    """The lowest and highest pressure and haematocrit, where they are known."""
    haematocrit = None if network.haematocrit is None else network.haematocrit[network.passable]
    known = {"haematocrit": haematocrit, "pressure": network.pressure}
    return {
        f"{name}_range": [np.nanmin(values), np.nanmax(values)]
        for name, values in known.items()
        if values is not None and np.isfinite(values).any()
    }


def _breakthrough(problem: Problem, output: MethodOutput) -> pd.DataFrame:
    nodes = problem.network.point_ids[problem.vessels.point[problem.vessels.reported_outlets]]
    curves = _columns("", output.breakthrough)
    return pd.DataFrame(
        np.column_stack([problem.curve_times, *curves.values()]),
        columns=["time", *(f"outlet_{node}{suffix}" for suffix in curves for node in nodes)],
    )


def _shares(problem: Problem, output: MethodOutput) -> pd.DataFrame:
    shares, node = output.pulse.shares, problem.network.point_ids[problem.vessels.point]
    if shares is None:
        return pd.DataFrame({"inlet": node[:0], "outlet": node[:0], "share": np.empty(0)})
    pairs = {"inlet": node[shares.inlet], "outlet": node[shares.outlet]}
    return pd.DataFrame(pairs | _columns("share", shares.share))


def _segments(problem: Problem, output: MethodOutput) -> pd.DataFrame:
    arrival = _columns("arrival_time", output.pulse.arrival)
    columns = {name: by_segment(problem, values, np.nan) for name, values in arrival.items()}
    if problem.vessels.leak_rate.any():
        # An amount, unlike a concentration, must not show again on a removed segment.
        for name, values in _columns("leaked", output.pulse.leaked).items():
            columns[name] = by_segment(problem, values) * problem.network.kept
    return pd.DataFrame(columns)


def plain(value: Any) -> Any:
    """The same data in JSON's types, with null for what is unknown."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
