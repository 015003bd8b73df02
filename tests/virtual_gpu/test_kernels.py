"""Correct kernels give NumPy's numbers."""

import numpy as np
import pytest

from . import machine
from .samples import LIBRARIES, RECORD, cupy_module, launch, on_device, ring


def check_mixed(library, threads):
    blocks = 2
    x = np.random.default_rng(1).uniform(0.05, 4, blocks * threads).astype(np.float32)
    records = np.array([(3, 0.25), (-5, 1.5)], RECORD)
    arguments = np.zeros((x.size, 11)), x, records, np.int64(7)
    found = launch(library, "mixed", blocks, threads, *arguments, shared=4 * threads).T

    i = np.arange(x.size)
    lane, t, wide = i % 32, i % threads, x.astype(float)
    warps, by_block = x.reshape(-1, 32), x.reshape(blocks, -1)
    exact = [
        by_block[:, ::-1].ravel(),
        x[np.where(lane >= 3, i - 3, i)],
        x[np.where(lane < 30, i + 2, i)],
        x[i ^ 5],
        np.repeat((warps > 2) @ 2 ** np.arange(32), 32),
        np.repeat((warps > 3.9).any(axis=1) + 2 * (warps > 0.1).all(axis=1), 32),
        np.repeat((by_block > 2).sum(axis=1) + np.array([0.5, 0]), threads),
    ]
    np.testing.assert_array_equal(found[:7], exact)
    np.testing.assert_allclose(found[7], wide * (t % 8) + np.array([2, 3, 5, 7])[t % 4], 2e-7)
    np.testing.assert_array_equal(found[8], np.repeat([0.75, -7.5], threads) + i // 7)
    np.testing.assert_allclose(found[9], np.log(wide) + np.exp(wide) + wide**2.5, 1e-15, 1e-15)
    np.testing.assert_allclose(found[10], np.log1p(wide) + np.exp(wide) + wide**0.5, 5e-7)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("threads", [32, 96, 1024])
def test_shuffles_votes_barriers_memories_and_mathematics(virtual, library, threads):
    virtual.call(check_mixed, library, threads)


def ptx_of_mixed(library, device):
    with on_device(library, device):
        check_mixed(library, 64)
    return machine.launches[-1].ptx.read_text()


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(("device", "target"), [(2, "sm_75"), (3, "sm_90"), (4, "sm_120")])
def test_other_compute_capabilities(virtual, library, device, target):
    assert f".target {target}" in virtual.call(ptx_of_mixed, library, device)


def registers(device):
    with on_device("cupy", device):
        return cupy_module().get_function("ring").num_regs


@pytest.mark.parametrize("device", [1, 2, 3, 4])
def test_register_counts_are_read_from_every_kind_of_cubin(virtual, device):
    assert 4 <= virtual.call(registers, device) <= 32


def test_cupy_runs_with_subnormals_flushed_and_calls_not_inlined(virtual):
    ptx = virtual.call(ptx_of_mixed, "cupy", 0)
    assert ".ftz.f32" in ptx and "call.uni" in ptx


def logged_ring(library):
    machine.clear_log()
    with on_device(library, 0):  # the oldest libraries leave an earlier test's device current
        ring(library, blocks=3, threads=64, steps=5)
    return machine.launches, machine.bytes_to_device, machine.bytes_to_host


@pytest.mark.parametrize("library", LIBRARIES)
def test_launches_copies_and_instructions_are_counted(virtual, library):
    (record,), to_device, to_host = virtual.call(logged_ring, library)
    assert "ring" in record.kernel
    assert (record.device, record.grid, record.block) == (0, (3, 1, 1), (64, 1, 1))
    assert to_device == to_host == 4 * 192
    assert record.count("shfl") == 5 * 192
    assert record.count("st.global") == record.count("ret") == record.blocks[0][2] == 192
    assert record.count("vote") == 0
