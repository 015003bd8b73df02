// Each replica's totals and exits, one replica to a warp: see ../numba_cuda/totals.py.

#include "intrinsics.cuh"
#include "moments.cuh"

INLINED double warp_sum(const double* values, int first, int last) {
  double sum = 0;
  for (int index = first + threadIdx.x; index < last; index += WARP) sum += values[index];
  return sum_over_warp(sum);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
totals(const Replica* replicas,
       const double* dwell, int64 dwell_halves, int64 dwell_bonds,
       const double* drops, int64 drops_halves, int64 drops_bonds,
       double* totals, int64 totals_halves, int64 totals_columns,
       double* exits, int64 exits_halves,
       double* flows, int64 flows_halves, int64 flows_columns) {
  const Replica& replica = replicas[blockIdx.x];
#pragma unroll 1
  for (int half = 0; half < 2; ++half) {
    const int64 row = 2 * int64(blockIdx.x) + half;
    const double time = warp_sum(dwell + row * dwell_bonds, 0, replica.timed);
    const double load = warp_sum(dwell + row * dwell_bonds, 1, replica.bonds);
    if (threadIdx.x == 0) totals[2 * row] = time, totals[2 * row + 1] = load;
    if (threadIdx.x == 0) exits[row] = exits_in(replica, half);
    if (!drops_bonds) continue;
    const double dropped = warp_sum(drops + row * drops_bonds, 1, replica.bonds);
    if (threadIdx.x == 0) flows[row * flows_columns + DROP_FLOW] = dropped;
  }
}
