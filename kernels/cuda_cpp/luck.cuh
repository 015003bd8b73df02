// The known noise of a wavefront's replica: see ../luck.py.

constexpr double MEAN_DRAW = 1 / 0.6931471805599453;  // in half-lives

// The luck of one bond, given the replica's rows of the rate tables and of the sums of draws.
INLINED double luck(const Replica& replica, const float* table, const double* draws, int64 bond) {
  const int64 cycles = replica.centred ? 0 : replica.finish - replica.burn_in;
  return (draws[bond] - cycles * MEAN_DRAW) * table[bond];
}

// Given the replica's flows in each half.
INLINED double luck_of_lives(const double* early, const double* late) {
  return (early[ENTRY_FLOW] - early[EXIT_FLOW] - early[DROP_FLOW]) +
         (late[ENTRY_FLOW] - late[EXIT_FLOW] - late[DROP_FLOW]);
}

// The two numbers of a product, given the position's dwell and its own luck.
INLINED double2 multiplied(int product, double dwell, double own, double time,
                           const double* controls) {
  if (product < LUCK_BY_CONTROL) return {dwell, controls[product]};
  if (product < LUCK_BY_CONTROL + CONTROLS) return {own, controls[product - LUCK_BY_CONTROL]};
  if (product == LUCK_ALONE) return {own, 1};
  if (product == LUCK_SQUARED) return {own, own};
  return {own, product == LUCK_BY_DWELL ? dwell : time};
}
