// What the kernels need of the hardware: see ../numba_cuda/intrinsics.py.

constexpr unsigned ALL_LANES = 0xFFFFFFFF;

INLINED double infinity() { return __longlong_as_double(0x7FF0000000000000); }

INLINED void add_to(int64* element, int64 amount) {
  atomicAdd(reinterpret_cast<uint64*>(element), uint64(amount));
}

// The sum of all lanes' values, in a fixed order.
INLINED double sum_over_warp(double value) {
  for (int distance = 1; distance < WARP; distance *= 2) {
    value += __shfl_xor_sync(ALL_LANES, value, distance);
  }
  return value;
}

// Four numbers that are loaded and stored in one access.
struct __align__(16) Quad {
  float at[QUAD];
  __device__ float& operator[](int cell) { return at[cell]; }
  __device__ float operator[](int cell) const { return at[cell]; }
};

#define EACH_CELL _Pragma("unroll") for (int cell = 0; cell < QUAD; ++cell)
