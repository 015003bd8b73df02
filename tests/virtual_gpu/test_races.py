"""The race check against the definition, on random schedules of accesses and barriers."""

import itertools

import numpy as np
import pytest

from . import expect_fault

IDLE, READ, WRITE, ATOMIC, WARP_BARRIER, BLOCK_BARRIER = range(6)
BLOCKS, THREADS, STEPS = 2, 64, 6
SOURCE = """extern "C" __global__ void follow(const unsigned* plan, int steps, volatile int* x) {
    plan += 2 * steps * (blockIdx.x * blockDim.x + threadIdx.x);
    _Pragma("unroll 1") for (int step = 0; step < steps; step++, plan += 2) {
        if (plan[0] == 1) x[1 + blockIdx.x * blockDim.x + threadIdx.x] = x[0];
        if (plan[0] == 2) x[0] = 1;
        if (plan[0] == 3) atomicAdd((int*)x, 1);
        if (plan[0] == 4) __syncwarp(plan[1]);
        if (plan[0] == 5) __syncthreads();
    }
}"""


def random_plan(random):
    """For each block, thread and step: what to do, and with which lanes."""
    plan = np.zeros((BLOCKS, THREADS, STEPS, 2), np.uint32)
    for step in range(STEPS):
        kind = random.choice(["access", "warp", "block"], p=[0.5, 0.4, 0.1])
        if kind == "block":
            plan[:, :, step, 0] = BLOCK_BARRIER
        elif kind == "warp":
            lanes = random.choice(3, random.integers(2, 4), replace=False)
            plan[:, lanes, step] = WARP_BARRIER, sum(2**lanes)
        else:
            block, thread = int(random.random() < 0.1), random.choice([0, 1, 2] * 3 + [32])
            plan[block, thread, step, 0] = random.choice([READ, WRITE, ATOMIC])
    return plan


def has_race(plan):
    """Follow what each thread has heard of through barriers."""
    heard = {place: set() for place in itertools.product(range(BLOCKS), range(THREADS))}
    accesses = []
    for step in range(STEPS):
        for block in range(BLOCKS):
            actions = plan[block, :, step, 0]
            meeting = np.flatnonzero(actions >= WARP_BARRIER)
            news = set().union(*(heard[block, thread] for thread in meeting))
            for thread in meeting:
                heard[block, thread] |= news
            for thread in np.flatnonzero((actions > IDLE) & (actions < WARP_BARRIER)):
                action = actions[thread]
                for earlier, other in accesses:
                    if earlier not in heard[block, thread] and (other != action or other == WRITE):
                        return True
                accesses.append((step, action))
                heard[block, thread].add(step)
    return False


def follow(plans):
    import cupy

    kernel, x = cupy.RawKernel(SOURCE, "follow"), cupy.zeros(1 + BLOCKS * THREADS, np.int32)
    for plan, racy in plans:
        arguments = cupy.asarray(plan), np.int32(STEPS), x
        if racy:
            with expect_fault("race"):
                kernel((BLOCKS,), (THREADS,), arguments)
        else:
            kernel((BLOCKS,), (THREADS,), arguments)


@pytest.mark.validate
def test_races_are_found_exactly_where_the_definition_has_them(virtual):
    random = np.random.default_rng(0)
    plans = [(plan := random_plan(random), has_race(plan)) for _ in range(600)]
    assert np.mean([racy for _, racy in plans]) == pytest.approx(0.5, abs=0.25)
    virtual.call(follow, plans)
