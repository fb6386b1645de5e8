"""A real Dask cluster, of processes on the loopback interface."""

import os
import signal
import socket

import numpy as np
import pytest
from networks import tangle

import vasctracer as vt

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

OPTIONS = {"particles": 300_000, "seed": 3, "injection": "bolus", "bolus_duration": 0.21}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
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


def test_killing_a_worker_in_mid_run_changes_nothing(client, local):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(task, done):
        if victims and 0.2 < done < 0.9:
            os.kill(victims.pop(), signal.SIGKILL)

    result = vt.simulate(tangle(1), scheduler=client, progress=kill_once, **OPTIONS)
    assert not victims
    assert_same(result, local)


def test_an_unreachable_scheduler_is_a_short_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(vt.VasctracerError, match=f"no Dask scheduler answers at {address}"):
            vt.simulate(tangle(1), scheduler=address, particles=100)
