"""The summaries of `compare` and `study` as text: as JSON, and as rows for people to read."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from vasctracer.methods import METHODS
from vasctracer.methods.fvm import limiting_place

# A run's key, its heading and its format.
_COLUMNS = (
    ("method", "method", ""),
    ("dt", "dt (s)", "g"),
    ("stable", "stable", ""),
    ("outlet_error", "outlet error", ".2g"),
    ("field_error", "field error", ".2g"),
    ("tissue_error", "tissue error", ".2g"),
    ("mean_transit_time", "mean transit time (s)", ".6g"),
    ("mass_balance", "mass balance", "+.1e"),
    ("seconds", "seconds", ".3g"),
    ("remark", "", ""),
)


def label_of(run: str) -> str:
    """What people call a method, or the reference "fvm_refined"."""
    name = run.removesuffix("_refined")
    return METHODS[name].label if name == run else f"refined {METHODS[name].label}"


def write_json(path: Path, summary: Mapping[str, Any]) -> None:
    """Write strict JSON, which has no NaN."""
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def run_rows(runs: Sequence[Mapping[str, Any]]) -> Iterator[list[str]]:
    """A heading, then a row for each run."""
    columns = [column for column in _COLUMNS if column[0] in runs[0]]
    yield [heading for _, heading, _ in columns]
    for run in runs:
        yield [_cell(run[key], form) for key, _, form in columns]


def reference_row(summary: Mapping[str, Any]) -> tuple[str, str]:
    """What errors were measured against."""
    name, error = label_of(summary["reference"]), summary["reference_error"]
    return "Reference", f"{name}, with its own error of about {error:.1g}"


def study_numbers(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Rows of a label and a value: the reference, the limits and the largest timesteps."""
    yield reference_row(summary)
    for name, limit in summary["explicit_limits"].items():
        yield f"Explicit {name} limit", f"{limit['dt']:.4e} s, at {limiting_place(limit)}"
    for method, dt in summary["recommended"].items():
        label = f"Within {summary['tolerance']:g}, {method}"
        yield label, "at no timestep tried" if dt is None else f"at dt {dt:g} s"


def _cell(value: Any, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else format(value, form)
