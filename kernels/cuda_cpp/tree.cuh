// A tree of sums with 32 children to a node, kept by one warp: see ../numba_cuda/tree.py.

#include "intrinsics.cuh"

INLINED double update(double* tree, unsigned size, unsigned group, double value) {
  const unsigned lane = threadIdx.x;
  unsigned index = group * WARP + lane;
  while (true) {
    double upto = value;
#pragma unroll
    for (unsigned distance = 1; distance < WARP; distance *= 2) {
      if (distance >= size) break;
      const double lower = __shfl_up_sync(ALL_LANES, upto, distance);
      if (lane >= distance) upto = __dadd_rn(upto, lower);
    }
    const double below = __shfl_up_sync(ALL_LANES, upto, 1);
    const double total = __shfl_sync(ALL_LANES, upto, min(size, WARP) - 1);
    if (index < size) tree[size + index] = value > 0 ? (lane ? below : 0) : infinity();
    if (size <= WARP) return total;
    size /= WARP;
    index = group / WARP * WARP + lane;
    if (index == group) tree[2 * size + index] = value = total;
    else value = index < size ? tree[2 * size + index] : 0;
    group /= WARP;
  }
}

INLINED unsigned top_size(unsigned leaves) {
  while (leaves > WARP) leaves /= WARP;
  return leaves;
}

INLINED unsigned choose(const double* tree, unsigned size, unsigned leaves, double target) {
  const unsigned lane = threadIdx.x;
  unsigned node = 0;
  while (true) {
    const double below = lane < size ? tree[size + node * WARP + lane] : infinity();
    const unsigned child = WARP - 1 - __clz(__ballot_sync(ALL_LANES, below <= target) | 1);
    node = node * WARP + child;
    if (size == leaves) return node;
    target -= __shfl_sync(ALL_LANES, below, child);
    size *= WARP;
  }
}
