"""All that can be proved of the CUDA back end without a GPU, and the same on one if present."""

import inspect
import platform
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import numpy as np
import pytest
from backends import host_cupy
from networks import tangle

import vasctracer as vt
from vasctracer.backends import cuda
from vasctracer.backends.cuda_slots import Slots
from vasctracer.backends.device import Control, claim_zeros, zeros

KERNELS = {
    "transport_flux",
    "transport_paper",
    "transport_flux_sleeve",
    "transport_paper_sleeve",
    "sampling_paper",
    "sampling_metropolis",
    "histogram",
    "walker_bytes",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cuda")


@pytest.fixture
def host(folder, monkeypatch):
    """Makes device="cuda" work on the host, as if it had two GPUs."""
    cupy = host_cupy.HostCupy(folder, gpus=2)
    monkeypatch.setattr(cuda, "_load_cupy", lambda: cupy)
    assert not isinstance(found := cuda.find_gpu(), str), found
    cupy.launches.clear()
    cupy.copies.clear()
    return cupy


@pytest.fixture(params=["host", pytest.param("real", marks=pytest.mark.gpu)])
def gpu(request):
    """Makes device="cuda" work: on the host, or for real."""
    if request.param == "host":
        request.getfixturevalue("host")
    elif isinstance(reason := cuda.find_gpu(), str):
        pytest.skip(f"no usable GPU: {reason}")


@pytest.fixture
def real_cupy():
    return pytest.importorskip("cupy", reason="needs the cuda extra")


@pytest.mark.parametrize("scheme", ["flux", "paper"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dt": 0.3},
        {"permeability": 1e-44},
        {"permeability": 2e-6, "injection": "bolus", "bolus_duration": 0.123},
        {"permeability": 2e-6, "tissue": "sleeve", "tissue_uptake": 0.1, "initial_tissue": 0.5},
    ],
)
def test_transport_equals_the_cpu(gpu, scheme, options):
    on_cpu, on_gpu = (
        vt.simulate(tangle(1), scheme=scheme, particles=6001, device=device, threads=8, **options)
        for device in ("cpu", "cuda")
    )
    assert on_gpu.summary["backend"].startswith("cuda")
    np.testing.assert_array_equal(on_gpu.concentration, on_cpu.concentration)
    np.testing.assert_array_equal(on_gpu.tissue_concentration, on_cpu.tissue_concentration)
    assert on_gpu.outlet.equals(on_cpu.outlet)
    assert on_gpu.segments.equals(on_cpu.segments)


@pytest.mark.parametrize("scheme", ["paper", "metropolis"])
def test_sampling_and_histograms_equal_the_cpu(gpu, scheme):
    graph = vt.MetricGraph([(0, 1), (1, 0), (1, 1), (1, None)], [1, 0.5, 0.2, np.inf], [1, 2, 3, 1])
    on_cpu, on_gpu = (
        vt.sample(
            graph, [1, -2, 0, -3], dt=1e-2, steps=301, particles=1001, scheme=scheme, device=d
        )
        for d in ("cpu", "cuda")
    )
    for name in ("edge", "position", "bounces", "bounce_steps", "acceptance_rate"):
        np.testing.assert_array_equal(getattr(on_gpu, name), getattr(on_cpu, name))
    for bins in (7, [0, 0.01, 0.3, 2]):
        assert on_gpu.histogram(bins, device="cuda").equals(on_cpu.histogram(bins, device="cpu"))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 CPUs flush to zero here")
def test_subnormal_numbers_count_as_zero_as_on_the_cpu(gpu):
    # Without noise, particles on edge 0 halve their distance from the vertex at each step.
    options = {"sigma": [0, 1], "drift_slope": [-0.5, 0], "start": (0, 1.0), "dt": 1, "steps": 140}
    on_cpu, on_gpu = (
        vt.sample(vt.MetricGraph.star(2), particles=3, device=device, **options).position
        for device in ("cpu", "cuda")
    )
    assert np.all((on_gpu >= 2.0**-126) & (on_gpu < 2.0**-120))  # half of it is subnormal
    np.testing.assert_array_equal(on_gpu, on_cpu)


def test_doctor_proves_the_gpu(gpu, cli):
    assert re.search(r"^cuda \(.*\) +works", cli("doctor").out, re.MULTILINE)


def test_cupy_has_what_the_stand_in_imitates(real_cupy, folder):
    for module, imitation in vars(host_cupy.HostCupy(folder).cuda).items():
        assert all(hasattr(getattr(real_cupy.cuda, module), name) for name in vars(imitation))
    ptds = ("cuda.Stream.ptds.__enter__", "cuda.Stream.ptds.synchronize")
    pointers = ("RawKernel.kernel", "cuda.Function.ptr", "cuda.MemoryPointer.memset_async")
    assert all(attrgetter(*ptds, *pointers, "ndarray.set")(real_cupy))
    assert "out=None" in real_cupy.ndarray.get.__doc__
    assert issubclass(real_cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert "memset" in inspect.getsource(real_cupy.zeros)


def test_the_stand_in_adds_the_options_that_cupy_adds(real_cupy, monkeypatch):
    compiler = real_cupy.cuda.compiler

    class Seen(Exception):
        pass

    def stop(program, options, *_):
        raise Seen(*options)

    # These two would ask the driver.
    monkeypatch.setattr(compiler, "_get_arch_for_options_for_nvrtc", lambda _: ("-arch", "cubin"))
    monkeypatch.setattr(compiler, "_preprocess", lambda *_: "")
    monkeypatch.setattr(compiler, "_empty_file_preprocess_cache", {})
    monkeypatch.setattr(compiler._NVRTCProgram, "compile", stop)
    with pytest.raises(Seen) as seen:
        compiler._compile_with_cache_cuda("", cuda.OPTIONS, "80", cache_in_memory=True)
    options = [option for option in seen.value.args if option != "-arch"]
    assert options == [*cuda.OPTIONS, *host_cupy.ADDED_OPTIONS]


def test_a_long_run_is_many_launches_and_can_be_halted(host, monkeypatch):
    star = vt.MetricGraph.star(2)
    vt.sample(star, dt=1e-3, steps=10**7, particles=1, device="cuda")
    assert len(host.launches) > 3

    monkeypatch.setattr(Control, "halted", property(lambda _: len(host.launches) == 2))
    host.launches.clear()
    vt.sample(star, dt=1e-3, steps=10**7, particles=1, device="cuda")
    assert len(host.launches) == 2


@pytest.mark.parametrize(("threads", "on_gpu"), [(1, 1024), (4, 256)])
def test_a_batch_has_its_share_of_the_gpus_threads(host, threads, on_gpu):
    vt.simulate(tangle(1), particles=40_000, device="cuda", threads=threads)
    assert max(launch.threads for launch in host.launches) == on_gpu


def test_tallies_are_cleared_on_the_gpu_and_come_back_once(host):
    vt.simulate(tangle(1), particles=1, frames=500, device="cuda")
    largest = max(size for _, size in host.copies)
    assert [way for way, size in host.copies if size > largest / 4] == ["to the host"]


def test_only_the_first_launch_may_take_an_output_for_zeros():
    counts = zeros(3, np.uint64)
    assert [claim_zeros(a) for a in (counts[:], counts, counts)] == [False, True, False]


def test_inputs_leave_the_device_with_their_run(host):
    vt.simulate(tangle(1), particles=100, device="cuda")
    assert host.launches and not host.used()


def test_every_thread_uses_the_gpu_that_the_caller_chose(host):
    for number in (1, 0):
        host.cuda.runtime.setDevice(number)
        host.launches.clear()
        result = vt.simulate(tangle(1), particles=1000, device="cuda", threads=3)
        assert {launch.gpu for launch in host.launches} == {number} == {host.current()}
        assert result.summary["backend"] == f"cuda (host, device {number})"


def test_a_gpu_with_room_for_one_batch_runs_them_in_turn(host):
    options = {"particles": 20_000, "frames": 500, "threads": 4}
    roomy = vt.simulate(tangle(1), device="cuda", **options)
    tally = max(size for _, size in host.copies)
    host.memory = 1.9 * tally
    tight = vt.simulate(tangle(1), device="cuda", **options)
    np.testing.assert_array_equal(tight.concentration, roomy.concentration)

    host.memory = 0.9 * tally
    with pytest.raises(vt.VasctracerError, match=r"GPU's free memory is too small.*--frames"):
        vt.simulate(tangle(1), device="cuda", **options)


def test_the_slots_fall_to_what_fits():
    slots, inside, refused = Slots(6, MemoryError), [], threading.Event()

    def allocate():
        if len(inside) == 2:
            refused.set()
            raise MemoryError
        inside.append(None)

    def use(_):
        assert refused.wait(60)
        inside.pop()

    with ThreadPoolExecutor(6) as pool:
        assert len(list(pool.map(slots.run, [allocate] * 12, [use] * 12))) == 12
    assert slots.count == 2


@pytest.mark.parametrize("number", [0, 1], ids=["in a run", "in the trial"])
def test_the_gpu_is_not_blamed_for_the_hosts_memory(host, monkeypatch, number):
    def fail(*_, **__):
        raise MemoryError

    host.cuda.runtime.setDevice(number)
    monkeypatch.setattr(host_cupy.DeviceArray, "get", fail)
    with pytest.raises(MemoryError):
        vt.simulate(tangle(1), particles=100, device="cuda")


def test_a_missing_gpu_is_an_error_only_when_asked_for(monkeypatch):
    monkeypatch.setattr(cuda, "_load_cupy", lambda: "the driver is missing")
    assert vt.simulate(tangle(1), particles=100).summary["backend"].startswith("cpu")
    with pytest.raises(vt.VasctracerError, match=r"no usable GPU: the driver is missing.*cpu"):
        vt.simulate(tangle(1), particles=100, device="cuda")


def compiled(nvrtc, *options):
    program = nvrtc.createProgram(cuda.source(), "kernels.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*options, *cuda.OPTIONS, *host_cupy.ADDED_OPTIONS])
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    return program


@pytest.mark.parametrize("architecture", [70, 75, 80, 86, 89, 90, 100, 120])
def test_nvrtc_compiles_every_kernel_into_registers(real_cupy, architecture):
    nvrtc = real_cupy.cuda.nvrtc
    program = compiled(nvrtc, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    log = nvrtc.getProgramLog(program)
    assert nvrtc.getCUBIN(program)
    memory = re.findall(r"properties for (\w+)\s.*?(\d+) bytes stack.*?(\d+) bytes spill", log)
    assert {name for name, *_ in memory} == KERNELS
    assert all(stack == spills == "0" for _, stack, spills in memory), log


def test_nvrtc_rounds_and_flushes_as_the_cpu_does(real_cupy):
    nvrtc = real_cupy.cuda.nvrtc
    ptx = nvrtc.getPTX(compiled(nvrtc, "-arch=compute_80")).decode()
    found = set(re.findall(r"\b(?:add|sub|mul|div|rcp|sqrt|rsqrt|fma|mad)(\.[\w.]*f32)\b", ptx))
    assert found == {".rn.ftz.f32"}
    assert not re.search(r"\b(fma|mad)\.[\w.]*f32", ptx)
