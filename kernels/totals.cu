// Each replica's elapsed time and load, one replica to a warp: see totals_cuda.py.

INLINED double warp_sum(const double* values, int first, int last) {
  double sum = 0;
  for (int index = first + threadIdx.x; index < last; index += WARP) sum += values[index];
  for (int distance = 1; distance < WARP; distance *= 2) {
    sum += __shfl_xor_sync(ALL_LANES, sum, distance);
  }
  return sum;
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
totals(const Replica* replicas, const double* dwell, int64, int64 width, double* out, int64,
       int64) {
  const Replica& me = replicas[blockIdx.x];
#pragma unroll 1
  for (int half = 0; half < 2; ++half) {
    const int64 row = 2 * int64(blockIdx.x) + half;
    const double time = warp_sum(dwell + row * width, 0, me.span);
    const double load = warp_sum(dwell + row * width, 1, me.bonds);
    if (threadIdx.x == 0) out[2 * row] = time, out[2 * row + 1] = load;
  }
}
