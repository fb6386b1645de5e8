"""A real Dask cluster, of processes on the loopback interface."""

import logging
import os
import signal
import socket
import time
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from backends.host_cupy import HostCupy
from networks import tangle

import vasctracer as vt
from vasctracer.backends import cuda

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
cluster = pytest.importorskip("vasctracer.backends.cluster")
worker = pytest.importorskip("vasctracer.backends.cluster_worker")

OPTIONS = {"particles": 300_000, "seed": 3, "injection": "bolus", "bolus_duration": 0.21}


@contextmanager
def loopback(**shape):
    with (
        distributed.LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **shape) as own,
        distributed.Client(own, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with loopback(n_workers=2, threads_per_worker=1) as client:
        yield client


@pytest.fixture(scope="module")
def local():
    return vt.simulate(tangle(1), **OPTIONS)


def assert_same(result, local):
    assert result.summary["backend"].startswith("a Dask cluster")
    np.testing.assert_array_equal(result.concentration, local.concentration)
    np.testing.assert_array_equal(result.concentration_error, local.concentration_error)
    for table in ("outlet", "transit", "breakthrough", "shares", "segments"):
        assert getattr(result, table).equals(getattr(local, table))
    assert result.summary["mean_transit_time"] == local.summary["mean_transit_time"]


def test_a_client_gives_the_local_result_using_every_worker(client, local):
    def tasks_done():
        return np.array(
            list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        )

    before = tasks_done()
    assert_same(vt.simulate(tangle(1), scheduler=client, **OPTIONS), local)
    assert np.all(tasks_done() > before)
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "vasctracer" not in str(plugins)


def test_an_address_gives_the_local_result(client, local):
    assert_same(vt.simulate(tangle(1), scheduler=client.scheduler.address, **OPTIONS), local)


def test_a_workers_refusal_reaches_the_user(client):
    if not vt.simulate(tangle(1), particles=10).summary["backend"].startswith("cpu"):
        pytest.skip("needs a machine without a GPU")
    with pytest.raises(vt.VasctracerError, match="no usable GPU"):
        vt.simulate(tangle(1), scheduler=client, device="cuda", particles=1000)


def test_few_tallies_are_held_however_many_batches_there_are(client, measures):
    held = measures.tallies_held(client, tangle(1), 360, particles=3600, frames=100)
    assert held.run == 360
    assert 1 <= held.finished <= held.submitted <= 2 * 2 + 1  # one may be on its way out
    assert held.tally_bytes > 100 * 8 * 20  # frames × bytes × fewer than the vessels


def test_dask_sees_the_arrays_within_a_result():
    @dataclass
    class Pair:
        first: object
        second: object

    array = np.zeros(10**5)
    part = worker.Part(Pair(array, Pair([array, 1], {"key": array})), "cpu")
    assert distributed.sizeof.safe_sizeof(part) == pytest.approx(3 * array.nbytes, abs=200)


def killer(client, count):
    """Workers' ids, and a `progress` that kills them late in a run. Their nannies restart them."""
    client.wait_for_workers(2)
    victims = list(client.run(os.getpid).values())[:count]

    def kill_once(task, done):
        while victims and task == "Following particles" and 0.5 < done < 0.9:
            os.kill(victims.pop(), signal.SIGKILL)

    return victims, kill_once


def test_killing_a_worker_in_mid_run_changes_nothing(client, local):
    victims, kill_once = killer(client, 1)
    result = vt.simulate(tangle(1), scheduler=client, progress=kill_once, **OPTIONS)
    assert not victims
    assert_same(result, local)


def test_merged_batches_outlive_all_workers(client, measures):
    victims, kill_once = killer(client, 2)
    held = measures.tallies_held(client, tangle(1), 60, particles=6000, progress=kill_once)
    assert not victims
    assert 60 <= held.run <= 60 + 2 * 2


def test_a_run_without_workers_says_once_that_it_waits(caplog):
    local = vt.simulate(tangle(1), particles=20_000)
    caplog.set_level(logging.INFO, "vasctracer")
    polls = []

    def said():
        return [r.getMessage() for r in caplog.records if r.getMessage().startswith("The cluster")]

    def come_and_go(task, done):
        if said():
            polls.append(done)
            if len(polls) == 4:
                client.cluster.scale(1)
        elif task == "Following particles" and done > 0.3:
            client.cluster.scale(0)
            while client.nthreads():
                time.sleep(0.01)

    with loopback(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp") as client:
        result = vt.simulate(tangle(1), scheduler=client, progress=come_and_go, particles=20_000)
    waits, goes_on = said()
    assert "no workers. The run is waiting" in waits and "now has 1 worker," in goes_on
    assert_same(result, local)


def test_a_run_does_not_wait_for_ever(monkeypatch, cli):
    monkeypatch.setattr(cluster, "_WORKERLESS_SECONDS", 0.3)
    cli("generate", "network.vtp", "--segments", 300)
    with loopback(n_workers=0) as client:
        run = cli("simulate", "network.vtp", "--scheduler", client.scheduler.address)
    assert run.err.count("warning: The cluster has no workers. The run is waiting") == 1
    assert "error: The cluster had no workers" in run.err


def test_the_workers_of_a_machine_spread_over_its_gpus(monkeypatch, tmp_path):
    local = vt.simulate(tangle(1), device="cpu", particles=20_000)
    cupy = HostCupy(tmp_path, gpus=3)
    monkeypatch.setattr(cuda, "_load_cupy", lambda: cupy)
    with loopback(n_workers=3, threads_per_worker=2, processes=False, protocol="tcp") as client:
        result = vt.simulate(tangle(1), scheduler=client, device="cuda", particles=20_000)
    assert {launch.gpu for launch in cupy.launches if "transport" in launch.name} == {0, 1, 2}
    assert_same(result, local)


def test_a_worker_gets_its_first_gpu_among_the_least_used():
    hosts = {"a": "one", "b": "one", "c": "two", "d": "one", "e": "one"}
    workers = {name: SimpleNamespace(host=host, extra={}) for name, host in hosts.items()}

    def ask(name, gpus):
        return worker._least_used(name, list(gpus), SimpleNamespace(workers=workers))

    assert [ask("a", "XY"), ask("b", "XY"), ask("c", "XY"), ask("d", "YX")] == list("XYXY")
    assert ask("a", "XY") == "X"  # it keeps its GPU for later runs
    del workers["b"], workers["d"]
    assert ask("e", "XY") == "Y"


def test_an_unreachable_scheduler_is_a_short_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(vt.VasctracerError, match=f"no Dask scheduler answers at {address}"):
            vt.simulate(tangle(1), scheduler=address, particles=100)


def test_sleeves_give_the_local_result(client):
    options = {"tissue": "sleeve", "permeability": 2e-6, "initial_tissue": 0.5, "particles": 20_000}
    local, remote = (vt.simulate(tangle(1), scheduler=s, **options) for s in (None, client))
    assert_same(remote, local)
    np.testing.assert_array_equal(remote.tissue_concentration, local.tissue_concentration)
