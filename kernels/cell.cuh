// When a cell of a wave fires: see cell.py.

constexpr float NEVER = 1e37f;

struct Factors {
  float of[6];
};

INLINED Factors contact_factors(double make, double release) {
  return {{float(1 / make), float(1 - make), float(1 / (make * release)), float(1 - 1 / release),
           float(make), float(1 / release)}};
}

INLINED float binding(int kind, float a, float b) {
  return kind == REPULSIVE ? fminf(a, b) : fmaxf(a, b);
}

INLINED float lead(float gap, float gap_ahead) { return fmaxf(gap_ahead, 0) + fminf(gap, 0); }

INLINED float next_leader(const Factors& factors, float bare, float leader, float delay) {
  const float held = fmaf(bare, factors.of[0], delay);
  return fmaxf(binding(KIND, held, fmaf(leader, factors.of[1], bare + delay)), 0);
}

INLINED float next_follower(const Factors& factors, float bare, float follower, float delay) {
  const float held = fmaf(bare, factors.of[0], -delay), both = fmaf(bare, factors.of[2], -delay);
  return fmaxf(binding(KIND, held, fmaf(follower, factors.of[3], both)), 0);
}

INLINED float between(const Factors& factors, float bare, float follower, float leader) {
  const float used =
      binding(-KIND, follower * factors.of[4], fmaf(-leader, factors.of[1], follower));
  const float left = binding(KIND, fmaf(used, factors.of[3], bare * factors.of[5]), bare);
  return binding(KIND, left * factors.of[0], fmaf(leader, factors.of[1], left));
}
