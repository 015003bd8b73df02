// When a cell of a wave fires: see ../cell.py.

constexpr float NEVER = 1e37f;

struct Factors {
  float inverse_make, leader_weight, inverse_both, follower_weight, make, inverse_release, both;
};

INLINED Factors contact_factors(const Replica& replica) {
  const double make = replica.make, release = replica.release;
  Factors factors;
  factors.inverse_make = 1 / make;
  factors.leader_weight = 1 - make;
  factors.inverse_both = 1 / replica.between;
  factors.follower_weight = 1 - 1 / release;
  factors.make = make;
  factors.inverse_release = 1 / release;
  factors.both = replica.between;
  return factors;
}

INLINED float binding(int kind, float a, float b) {
  return kind == REPULSIVE ? fminf(a, b) : fmaxf(a, b);
}

INLINED float changing(const Factors& factors, float bare, float moment, float inverse_factor) {
  const float left = fmaf(-moment, factors.make, bare);
  return left > 0 ? fmaf(left, inverse_factor, moment) : __fmul_rn(bare, factors.inverse_make);
}

INLINED float changing_twice(const Factors& factors, float bare, float follower, float leader) {
  const float first = fminf(follower, leader), second = fmaxf(follower, leader);
  const bool is_touched = follower < leader;
  const float left =
      fmaf(first - second, is_touched ? factors.both : 1, fmaf(-first, factors.make, bare));
  const float earlier = changing(factors, bare, first, is_touched ? factors.inverse_both : 1);
  return left > 0 ? fmaf(left, factors.inverse_release, second) : earlier;
}

INLINED float lead(float gap, float gap_ahead) { return fmaxf(gap_ahead, 0) + fminf(gap, 0); }

INLINED float next_leader(const Factors& factors, float bare, float leader, float delay) {
  if (KIND == MIXED) return fmaxf(changing(factors, bare, leader, 1) + delay, 0);
  const float held = fmaf(bare, factors.inverse_make, delay);
  return fmaxf(binding(KIND, held, fmaf(leader, factors.leader_weight, bare + delay)), 0);
}

INLINED float next_follower(const Factors& factors, float bare, float follower, float delay) {
  if (KIND == MIXED) {
    return fmaxf(changing(factors, bare, follower, factors.inverse_both) - delay, 0);
  }
  const float held = fmaf(bare, factors.inverse_make, -delay);
  const float both = fmaf(bare, factors.inverse_both, -delay);
  return fmaxf(binding(KIND, held, fmaf(follower, factors.follower_weight, both)), 0);
}

INLINED float between(const Factors& factors, float bare, float follower, float leader) {
  if (KIND == MIXED) return changing_twice(factors, bare, follower, leader);
  const float used =
      binding(-KIND, follower * factors.make, fmaf(-leader, factors.leader_weight, follower));
  const float left =
      binding(KIND, fmaf(used, factors.follower_weight, bare * factors.inverse_release), bare);
  return binding(KIND, left * factors.inverse_make, fmaf(leader, factors.leader_weight, left));
}
