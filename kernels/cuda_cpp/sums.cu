// Moments over the replicas of each subensemble, a column to a thread: see ../numba_cuda/sums.py.

#include "moments.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
sums(const int64* bounds,
     const double* dwell, int64 dwell_halves, int64 dwell_bonds,
     const double* totals, int64 totals_halves, int64 totals_columns,
     double* moments, int64 moments_parts, int64 moments_moments, int64 moments_columns) {
  const unsigned blocks = unsigned(moments_columns - 1) / blockDim.x + 1;
  const int64 subensemble = blockIdx.x / blocks;
  const int64 column = blockIdx.x % blocks * blockDim.x + threadIdx.x;
  if (column >= moments_columns) return;
  Pair pairs[MOMENTS] = {};
#pragma unroll 1
  for (int64 row = bounds[subensemble]; row < bounds[subensemble + 1]; ++row) {
    const double time = totals[4 * row] + totals[4 * row + 2];
    const int64 bond = 2 * row * dwell_bonds + column - 1;
    const double value = column < 2 ? totals[4 * row + column] + totals[4 * row + 2 + column]
                                    : dwell[bond] + dwell[bond + dwell_bonds];
    pairs[0].add_exactly(value);
    pairs[1].add_exactly(__dmul_rn(value, value));
    pairs[2].add_exactly(__dmul_rn(value, time));
  }
  double* out = moments + 2 * subensemble * MOMENTS * moments_columns + column;
  for (int moment = 0; moment < MOMENTS; ++moment) {
    out[moment * moments_columns] = pairs[moment].value;
    out[(MOMENTS + moment) * moments_columns] = pairs[moment].error;
  }
}
