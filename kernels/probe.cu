// The smallest launch that shows a device to work: see probe_cuda.py.

extern "C" __global__ void probe(uint64 key, uint4* words) {
  *words = draw(halves(key), halves(key), 0, 0);
}
