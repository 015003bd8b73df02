"""Twins of the kernels in kernels.cu."""

import math

import numpy as np
from numba import cuda, float32, int32

ALL = -1
PRIMES = np.array([2, 3, 5, 7], np.int32)


@cuda.jit
def ring(values, steps):
    value = values[cuda.grid(1)]
    for _ in range(steps):
        value = int32(cuda.shfl_sync(ALL, value, cuda.laneid + 1) + 1)
    values[cuda.grid(1)] = value


@cuda.jit
def mixed(out, values, records, divisor):
    shared = cuda.shared.array(0, float32)
    local = cuda.local.array(8, float32)
    primes = cuda.const.array_like(PRIMES)
    t, i = cuda.threadIdx.x, cuda.grid(1)
    x, row = values[i], out[i]
    shared[t] = x
    for j in range(8):
        local[j] = x * float32(j)
    cuda.syncthreads()
    row[0] = shared[cuda.blockDim.x - 1 - t]
    row[1] = cuda.shfl_up_sync(ALL, x, 3)
    row[2] = cuda.shfl_down_sync(ALL, x, 2)
    row[3] = cuda.shfl_xor_sync(ALL, x, 5)
    row[4] = cuda.ballot_sync(ALL, x > 2) & 0xFFFFFFFF
    row[5] = cuda.any_sync(ALL, x > 3.9) + 2 * cuda.all_sync(ALL, x > 0.1)
    row[6] = cuda.syncthreads_count(int32(x > 2)) + 0.5 * cuda.syncthreads_or(int32(i == 7))
    row[7] = local[t % 8] + primes[t % 4]
    row[8] = records[cuda.blockIdx.x].count * records[cuda.blockIdx.x].scale + i // divisor
    row[9] = math.log(np.float64(x)) + math.exp(np.float64(x)) + np.float64(x) ** 2.5
    row[10] = math.log1p(x) + math.exp(x) + math.sqrt(x)


@cuda.jit
def planted(out, other, mistake, shift):
    shared = cuda.shared.array(64, int32)
    local = cuda.local.array(4, int32)
    t, i = cuda.threadIdx.x, cuda.grid(1)
    for j in range(4):
        local[j] = other[j]
    shared[t + (shift if mistake == 1 else 0)] = t
    if mistake == 2:
        cuda.syncwarp(ALL)
    elif mistake == 3:
        out[i] = cuda.shfl_xor_sync(ALL, t, 1)
    elif mistake != 4 and (mistake != 5 or t < 40):
        cuda.syncthreads()
    value = shared[t ^ shift] if 2 <= mistake <= 5 else shared[63 - t]
    value += local[t % 4 + (shift if mistake == 6 else 0)]
    out[t if mistake == 7 else i + (shift if mistake == 8 else 0)] = value
    if mistake == 9:
        out[i ^ shift] += 1
    if mistake == 10 and t % 32 < 16:
        out[i] = cuda.shfl_down_sync(shift, t, 1)
    if mistake == 10:
        cuda.syncthreads()
