// A sum that carries its rounding error along: see ../moments.py.

struct Pair {
  double value, error;

  __device__ void add_exactly(double term) {
    const double total = value + term, taken = total - value;
    error += (value - (total - taken)) + (term - taken);
    value = total;
  }
};
