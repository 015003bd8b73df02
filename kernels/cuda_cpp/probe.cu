// The smallest launch that shows a device to work: see ../numba_cuda/probe.py.

#include "philox.cuh"

extern "C" __global__ void probe(uint64 key, unsigned* words) {
  *reinterpret_cast<uint4*>(words) = draw(halves(key), halves(key), 0, 0);
}
