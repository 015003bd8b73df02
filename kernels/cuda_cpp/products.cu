// Sums of products with luck, one sum to a thread: see ../numba_cuda/products.py.

#include "luck.cuh"
#include "moments.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
products(const Replica* replicas,
         const float* tables, int64 tables_bonds,
         const int64* bounds,
         const double* dwell, int64 dwell_halves, int64 dwell_bonds,
         const double* draws, int64 draws_bonds,
         const double* totals, int64 totals_halves, int64 totals_columns,
         const double* controls, int64 controls_controls,
         double* products, int64 products_parts, int64 products_products,
         int64 products_positions) {
  const unsigned blocks = unsigned(products_positions - 1) / blockDim.x + 1;
  const int64 subensemble = blockIdx.x / blocks / unsigned(products_products);
  const int own_row = blockIdx.x / blocks % unsigned(products_products);
  const int product = PRODUCTS - int(products_products) + own_row;
  const int64 bond = blockIdx.x % blocks * blockDim.x + threadIdx.x + 1;
  const Replica& replica = replicas[bounds[subensemble]];
  if (bond >= replica.bonds) return;
  const float* table = tables + replica.table * tables_bonds;
  Pair pair = {};
#pragma unroll 1
  for (int64 row = bounds[subensemble]; row < bounds[subensemble + 1]; ++row) {
    const double time = totals[4 * row] + totals[4 * row + 2];
    const double* first_half = dwell + 2 * row * dwell_bonds;
    const double stayed = first_half[bond] + first_half[dwell_bonds + bond];
    const double own = luck(replica, table, draws + row * draws_bonds, bond);
    const double2 two = multiplied(product, stayed, own, time, controls + row * controls_controls);
    pair.add_exactly(__dmul_rn(two.x, two.y));
  }
  const int64 line = 2 * subensemble * products_products + own_row;
  double* out = products + line * products_positions + bond - 1;
  out[0] = pair.value;
  out[products_products * products_positions] = pair.error;
}
