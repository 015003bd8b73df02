// When a cell of a wave fires: see ../cell.py.

constexpr float NEVER = 1e37f;

struct Factors {
  float inverse_make, leader_weight, inverse_both, follower_weight, make, inverse_release;
};

INLINED Factors contact_factors(double make, double release) {
  Factors factors;
  factors.inverse_make = 1 / make;
  factors.leader_weight = 1 - make;
  factors.inverse_both = 1 / (make * release);
  factors.follower_weight = 1 - 1 / release;
  factors.make = make;
  factors.inverse_release = 1 / release;
  return factors;
}

INLINED float binding(int kind, float a, float b) {
  return kind == REPULSIVE ? fminf(a, b) : fmaxf(a, b);
}

INLINED float lead(float gap, float gap_ahead) { return fmaxf(gap_ahead, 0) + fminf(gap, 0); }

INLINED float next_leader(const Factors& factors, float bare, float leader, float delay) {
  const float held = fmaf(bare, factors.inverse_make, delay);
  return fmaxf(binding(KIND, held, fmaf(leader, factors.leader_weight, bare + delay)), 0);
}

INLINED float next_follower(const Factors& factors, float bare, float follower, float delay) {
  const float held = fmaf(bare, factors.inverse_make, -delay);
  const float both = fmaf(bare, factors.inverse_both, -delay);
  return fmaxf(binding(KIND, held, fmaf(follower, factors.follower_weight, both)), 0);
}

INLINED float between(const Factors& factors, float bare, float follower, float leader) {
  const float used =
      binding(-KIND, follower * factors.make, fmaf(-leader, factors.leader_weight, follower));
  const float left =
      binding(KIND, fmaf(used, factors.follower_weight, bare * factors.inverse_release), bare);
  return binding(KIND, left * factors.inverse_make, fmaf(leader, factors.leader_weight, left));
}
