// A sum that carries its rounding error along, and the exits: see ../moments.py.

struct Pair {
  double value, error;

  __device__ void add_exactly(double term) {
    const double total = value + term, taken = total - value;
    error += (value - (total - taken)) + (term - taken);
    value = total;
  }
};

INLINED double exits_in(const Replica& replica, int half) {
  const int64 ticks = half ? replica.finish - replica.midpoint : replica.midpoint - replica.burn_in;
  return double(ticks) / double(replica.period);
}
