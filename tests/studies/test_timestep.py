import json

import numpy as np
import pandas as pd
import pytest
from networks import tangle, tube

import vasctracer as vt
from vasctracer.writers.polydata import write_network
from vasctracer.writers.timestep import FILES

METHODS = ["flux", "paper", "fvm-explicit", "fvm-implicit"]
OPTIONS = {"diffusivity": 2.5e-9, "t_end": 1.0, "frames": 5}


@pytest.fixture(scope="module")
def study():
    return vt.study(tangle(0), particles=10_000, tolerance=0.05, **OPTIONS)


def test_the_default_sweep_brackets_the_limit(study):
    ratio = study.table.dt / study.limits["stability"]
    assert ratio.min() < 0.6
    assert ratio.max() >= 1000
    assert list(study.table.method.unique()) == METHODS
    explicit = study.table.method == "fvm-explicit"
    assert study.table.stable.equals(~explicit | (ratio < 1))
    assert study.table.outlet_error.isna().equals(~study.table.stable)


def test_a_row_is_the_run_that_simulate_makes(study):
    row = study.table[study.table.method == "paper"].iloc[4]
    found = vt.simulate(study.network, scheme="paper", dt=row["dt"], particles=10_000, **OPTIONS)
    truth = vt.simulate(study.network, method="exact", **OPTIONS)
    error = (found.outlet.concentration - truth.outlet.concentration).abs().max()
    assert row.outlet_error == pytest.approx(error)
    assert row.outlet_noise == pytest.approx(0.5 / np.sqrt(10_000), rel=0.3)


def test_noise_accounts_for_the_field_error_at_the_shortest_timestep(study):
    finest = study.table.iloc[0]
    assert finest.field_error == pytest.approx(finest.field_noise, rel=0.5)


def test_it_recommends_the_largest_timestep_within_the_tolerance(study):
    flux, best = study.table[study.table.method == "flux"], study.recommended["flux"]
    worst = np.maximum(flux.outlet_error, flux.field_error)
    assert worst[flux.dt == best].item() <= 0.05 < worst[flux.dt > best].min()
    assert f"--scheme flux --dt {best:g}" in study.summary["recommendation"]


def test_stable_is_what_the_run_did():
    # Within the stability limit, a front still grows as it travels down a uniform vessel.
    found = vt.study(tube(segments=40), dt=0.0165, diffusivity=1e-12, particles=100, frames=2)
    assert found.limits["stability"] > 0.0165
    assert list(found.table.remark) == ["", "", "blew up", ""]


def test_a_refused_run_is_a_row(tmp_path):
    found = vt.study(tube(), dt=[1e-13, 0.01], particles=100, tolerance=1e-9, frames=2)
    assert list(found.table.remark) == ["refused", ""] * 4
    assert set(found.recommended.values()) == {None}
    assert "more --particles" in found.summary["recommendation"]
    found.save(tmp_path)
    assert json.loads((tmp_path / "study.json").read_text())["runs"][0]["outlet_error"] is None


def test_the_command_writes_the_table_and_the_figure(cli, tmp_path):
    write_network(tmp_path / "tube.vtp", tube())
    done = cli("study", "tube.vtp", "--dt", "0.2,1e-2", "--particles", "1e4", "--tolerance", 0.1)
    assert done.code == 0
    assert done.out.splitlines()[-1].startswith("Recommended: --scheme flux --dt ")
    assert all((tmp_path / "results" / name).stat().st_size for name in FILES)
    table = pd.read_csv("results/study.csv", dtype={"stable": str})
    assert list(table) == ["method", "dt", "stable", "outlet_error", "field_error", "seconds"]
    assert list(table.dt) == [0.01, 0.2] * 4
    assert list(table.stable) == ["true"] * 5 + ["false"] + ["true"] * 2


@pytest.mark.parametrize(
    "options", [{"dt": []}, {"dt": [0.1, -1]}, {"dt": "fast"}, {"dt": [np.nan]}, {"tolerance": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(vt.VasctracerError, match=f"--{next(iter(options))}"):
        vt.study(tube(), **options)
