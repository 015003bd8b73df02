// Leaving an array's padding on the device, a line to a block: see ../numba_cuda/trim.py.

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
trim(const unsigned* padded, int64 padded_words, const int64* bounds, unsigned* trimmed) {
  const int64 line = blockIdx.x, first = bounds[line], words = bounds[line + 1] - first;
#pragma unroll 1
  for (int64 word = threadIdx.x; word < words; word += blockDim.x) {
    trimmed[first + word] = padded[line * padded_words + word];
  }
}
