// Comparing the pairs of scouts, a pair to a thread: see ../numba_cuda/meet.py.

#include "meeting.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
meet(Replica* replicas, int64 pairs, int64 look, float tolerance,
     const float* gaps, int64 gaps_slots,
     int64* met) {
  const int64 row = 2 * (int64(blockIdx.x) * blockDim.x + threadIdx.x);
  if (row >= 2 * pairs) return;
  compare_pair(replicas + row, look, tolerance, gaps + row * gaps_slots, gaps_slots, met + row);
}
