// From a random word to an exponential wait: see ../numba_cuda/logarithm.py.

INLINED float uniform(unsigned word) {
  return float((word & 0x7FFFFFFFu) | 1u) * (1.0f / 2147483648.0f);
}

// -log2(u). Near u = 1 the hardware's error is absolute, so it could give either sign.
INLINED float halvings(float u) { return fabsf(__log2f(u)); }

INLINED float half_lives(unsigned word) { return halvings(uniform(word)); }
