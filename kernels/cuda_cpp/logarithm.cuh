// From a random word to an exponential wait: see ../numba_cuda/logarithm.py.

// -log2(u). Near u = 1 the hardware's error is absolute, so it could give either sign.
INLINED float half_lives(unsigned word) {
  return fabsf(__log2f(float((word & 0x7FFFFFFFu) | 1u) * (1.0f / 2147483648.0f)));
}

INLINED float halvings(float chance) { return fabsf(__log2f(chance)); }
