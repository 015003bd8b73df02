// Moments over the replicas of each share, one column to a thread: see sums_cuda.py.

struct Pair {
  double value, error;

  __device__ void add_exactly(double term) {
    const double total = value + term, taken = total - value;
    error += (value - (total - taken)) + (term - taken);
    value = total;
  }
};

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
sums(const int64* bounds, const double* dwell, int64, int64 width, const double* totals, int64,
     int64, double* moments, int64, int64, int64 columns) {
  const unsigned blocks = unsigned(columns - 1) / blockDim.x + 1;
  const int64 share = blockIdx.x / blocks, column = blockIdx.x % blocks * blockDim.x + threadIdx.x;
  if (column >= columns) return;
  Pair pairs[MOMENTS] = {};
#pragma unroll 1
  for (int64 row = bounds[share]; row < bounds[share + 1]; ++row) {
    const double time = totals[4 * row] + totals[4 * row + 2];
    const int64 bond = 2 * row * width + column - 1;
    const double value = column < 2 ? totals[4 * row + column] + totals[4 * row + 2 + column]
                                    : dwell[bond] + dwell[bond + width];
    pairs[0].add_exactly(value);
    pairs[1].add_exactly(__dmul_rn(value, value));
    pairs[2].add_exactly(__dmul_rn(value, time));
  }
  for (int moment = 0; moment < MOMENTS; ++moment) {
    moments[(2 * share * MOMENTS + moment) * columns + column] = pairs[moment].value;
    moments[((2 * share + 1) * MOMENTS + moment) * columns + column] = pairs[moment].error;
  }
}
