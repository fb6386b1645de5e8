import numpy as np
import pytest
from networks import output_of, pose, tangle

import vasctracer as vt
from vasctracer.backends import cpu
from vasctracer.backends.hardware import Hardware
from vasctracer.backends.layout import pack
from vasctracer.backends.tables import Rows, graph_arguments
from vasctracer.model.injection import Injection


def everything(solution):
    pulse = solution.pulse
    estimates = (solution.concentration, solution.breakthrough, pulse.arrival, pulse.mean)
    estimates += (solution.tissue.field, solution.tissue.mean) if solution.tissue else ()
    return [x for estimate in estimates for x in (estimate.value, estimate.error)]


@pytest.mark.parametrize("scheme", ["flux", "paper"])
@pytest.mark.parametrize("dt", [None, 0.005, 2.0])
@pytest.mark.parametrize(
    "tissue", [{}, {"tissue": "sleeve", "tissue_uptake": 0.1, "initial_tissue": 1, "t_end": 5}]
)
def test_every_build_and_thread_count_gives_the_same_bits(scheme, dt, tissue):
    ramp = Injection(np.array([0, 0.3, 0.7]), np.array([0, 3.0, 0.1]))
    problem = pose(tangle(2), injection=ramp, permeability=1e-6, **tissue)
    runs = [Hardware("cpu", 1, build=build) for build in cpu.BUILDS]
    runs += [Hardware("cpu", 3), Hardware("cpu", 16)]
    first, *others = (
        output_of(problem, "particles", run, scheme=scheme, dt=dt, particles=5003) for run in runs
    )
    for other in others:
        np.testing.assert_equal(everything(other), everything(first))


@pytest.mark.parametrize("scheme", ["paper", "metropolis"])
def test_every_build_samples_the_same_bits(scheme, monkeypatch):
    graph = vt.MetricGraph([(0, 1), (1, 1), (0, None)], [0.3, 0.1, np.inf], [1, 2, 3])
    found = []
    for threads, build in enumerate(cpu.BUILDS, 1):
        monkeypatch.setattr(cpu, "BUILDS", [build])
        cloud = vt.sample(
            graph, [2, 0, -1], drift_slope=[1, 0, -4], sigma=[1, 2, 0.5], dt=3e-3, steps=203,
            particles=5003, scheme=scheme, device="cpu", threads=threads,
        )  # fmt: skip
        found.append([cloud.edge, cloud.position, cloud.bounces, cloud.acceptance_rate])
    for other in found[1:]:
        np.testing.assert_equal(other, found[0])


@pytest.mark.parametrize("seeds", [(1, 2), (1, 1 + 2**32)])
def test_seeds_share_no_stream(seeds):
    one, other = (
        vt.sample(vt.MetricGraph.star(1), dt=1, steps=1, particles=1000, seed=seed).position
        for seed in seeds
    )
    assert len(np.intersect1d(one, other)) < 3


def test_ctrl_c_halts_a_run_that_would_take_hours():
    def interrupt(task, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vt.simulate(tangle(1), dt=1e-6, particles=1e9, progress=interrupt)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"edge": np.zeros(4, np.int64)}, "edge is a contiguous const i4"),
        ({"position": np.zeros(8)[::2]}, "position is a contiguous"),
        ({"count": 1}, "unknown arguments"),
    ],
)
def test_arguments_are_checked_against_their_declarations(change, complaint):
    values = {"edge": np.zeros(4, np.int32), "position": np.zeros(4), "bounds": np.zeros(2)}
    values |= {"first": np.zeros(2, np.int32), "counts": np.zeros(2, np.uint64)}
    assert len(pack("histogram", values, lambda *_: 0)) == 1
    with pytest.raises(TypeError, match=complaint):
        pack("histogram", values | change, lambda *_: 0)


def test_rows_leave_out_impossible_jumps():
    weight = np.array([0, 1, 0, 3, 0, 0, 5e-300])
    rows = Rows.of(4, np.array([0, 0, 0, 0, 0, 1, 3]), weight, np.arange(7))
    assert rows.size.tolist() == [2, 0, 0, 1]
    assert rows.target.tolist() == [1, 3, 6]
    assert rows.threshold.tolist() == [0, 2**30, 0]


def test_a_tree_of_choices_gives_each_jump_its_chance():
    sizes = [1, 4, 5, 0, 17, 70]
    row = np.repeat(np.arange(len(sizes)), sizes)
    weight = np.random.default_rng(0).uniform(0.1, 1, len(row))
    rows = Rows.of(len(sizes), row, weight, ~np.arange(len(row)))
    choices = graph_arguments(rows, np.arange(len(sizes)), 0, True)["choices"]
    keys = np.arange(-(2**31), 2**31, 2**14)
    for port in np.flatnonzero(sizes):
        at = np.full(len(keys), port)
        while (inner := at >= 0).any():
            way = np.sum(keys[inner, None] > choices["last"][at[inner]], axis=1)
            at[inner] = choices["target"][at[inner], way]
        expected = weight * (row == port) / weight[row == port].sum()
        assert np.bincount(~at, minlength=len(row)) / len(keys) == pytest.approx(expected, abs=5e-6)
