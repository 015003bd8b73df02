// Philox4x32-7 and the address of every random number: see ../philox.py.

INLINED uint4 philox(uint4 counter, uint2 key) {
#pragma unroll
  for (int round = 0; round < 7; ++round) {
    const unsigned first = 0xD2511F53u, second = 0xCD9E8D57u;
    counter = make_uint4(__umulhi(second, counter.z) ^ counter.y ^ key.x, second * counter.z,
                         __umulhi(first, counter.x) ^ counter.w ^ key.y, first * counter.x);
    key.x += 0x9E3779B9u;
    key.y += 0xBB67AE85u;
  }
  return counter;
}

INLINED uint2 halves(uint64 number) { return make_uint2(unsigned(number), unsigned(number >> 32)); }

INLINED uint4 draw(uint2 key, uint2 stream, int64 step, unsigned place) {
  const unsigned beyond = unsigned(step >> 32) << 24;
  return philox(make_uint4(stream.x, place ^ beyond, unsigned(step), stream.y), key);
}
