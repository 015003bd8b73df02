// When a cell of a wave fires: see cell.py.

constexpr float NEVER = 1e37f;

struct Factors {
  float of[6];
};

INLINED Factors contact_factors(double make, double release) {
  return {{float(1 / make), float(1 - make), float(1 / (make * release)), float(1 - 1 / release),
           float(make), float(1 / release)}};
}

INLINED float binding(float a, float b) { return KIND == REPULSIVE ? fminf(a, b) : fmaxf(a, b); }

INLINED float behind_leader(const Factors& factors, float bare, float leader) {
  return binding(bare * factors.of[0], fmaf(leader, factors.of[1], bare));
}

INLINED float before_follower(const Factors& factors, float bare, float follower) {
  return binding(bare * factors.of[0], fmaf(follower, factors.of[3], bare * factors.of[2]));
}

INLINED float between(const Factors& factors, float bare, float follower, float leader) {
  const float pushed = follower * factors.of[3], held = leader * factors.of[1];
  const float after_both =
      fmaf(bare, factors.of[5],
           fmaxf(fmaf(pushed, factors.of[4], held), fmaf(held, factors.of[5], pushed)));
  const float after_leader = binding(fmaf(leader, factors.of[1], bare), after_both);
  return binding(before_follower(factors, bare, follower), after_leader);
}
