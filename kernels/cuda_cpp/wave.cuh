// One wave across the threads of a block, a quad to a thread: see ../numba_cuda/wave.py.

#include "cell.cuh"
#include "intrinsics.cuh"
#include "logarithm.cuh"

extern __shared__ Quad shared[];

enum Side { BEHIND, AHEAD };

struct Carry {
  float gap, fired, stay;
};

// The same numbers, shuffled: else the assembler rounds them from float64 in every wave.
INLINED Factors pinned(Factors factors) {
  if (KIND == FREE) return factors;
  const auto pin = [](float& factor) { factor = __shfl_sync(ALL_LANES, factor, 0); };
  pin(factors.inverse_make), pin(factors.leader_weight), pin(factors.inverse_both);
  pin(factors.follower_weight), pin(factors.make), pin(factors.inverse_release), pin(factors.both);
  return factors;
}

INLINED unsigned threads() { return HOME == IN_WARP ? WARP : blockDim.x; }

INLINED bool at_edge(Side side) { return threadIdx.x == (side == AHEAD ? threads() - 1 : 0); }

// The neighbour's value. In a block, a barrier must follow before the next call.
INLINED float peek(Side side, float value) {
  const unsigned thread = threadIdx.x;
  const unsigned other = side == AHEAD ? thread + 1 : thread - 1;
  if (HOME == IN_WARP) return __shfl_sync(ALL_LANES, value, other);
  float* edges = reinterpret_cast<float*>(shared);
  edges[thread] = value;
  __syncthreads();
  return edges[at_edge(side) ? threads() - 1 - thread : other];
}

INLINED float exchange(Side side, float value, float& carry) {
  const float seen = peek(side, value), taken = at_edge(side) ? carry : seen;
  if (HOME != IN_WARP) __syncthreads();
  carry = seen;
  return taken;
}

INLINED bool anywhere(bool condition) {
  return HOME == IN_WARP ? __any_sync(ALL_LANES, condition) : __syncthreads_or(condition);
}

INLINED float received(Side side, float fired, float delay) {
  return fmaxf(side == AHEAD ? fired + delay : fired - delay, 0);
}

// When each cell's neighbour on one side would fire.
INLINED Quad relax(Side side, const Factors& factors, Quad bare, Quad leads, float& carry) {
  const int nearest = side == AHEAD ? QUAD - 1 : 0, away = side == AHEAD ? -1 : 1;
  Quad times;
  float first = received(side, at_edge(side) ? carry : 0, leads[nearest]);
  while (true) {
    float time = first;
    EACH_CELL {
      const int slot = nearest + away * cell;
      const float delay = cell < QUAD - 1 ? leads[slot + away] : 0;
      times[slot] = time;
      time = side == AHEAD ? next_leader(factors, bare[slot], time, delay)
                           : next_follower(factors, bare[slot], time, delay);
    }
    const float seen = peek(side, time);
    const float taken = at_edge(side) ? first : received(side, seen, leads[nearest]);
    if (!anywhere(taken < first || taken > first)) {
      carry = seen;
      return times;
    }
    first = taken;
  }
}

INLINED Quad move_up(Quad gaps, float& carry) {
  return {{exchange(BEHIND, gaps[3], carry), gaps[0], gaps[1], gaps[2]}};
}

// A quad's draws, in half-lives.
INLINED Quad exponentials(uint4 words) {
  return {{half_lives(words.x), half_lives(words.y), half_lives(words.z), half_lives(words.w)}};
}

INLINED Quad bare_waits(Quad drawn, Quad half_life) {
  EACH_CELL drawn[cell] = __fmul_rn(drawn[cell], half_life[cell]);
  return drawn;
}

INLINED Quad find_followers(const Factors& factors, Quad gaps, Quad bare, Carry& carry) {
  const float behind = exchange(BEHIND, gaps[3], carry.gap);
  Quad leads;
  EACH_CELL leads[cell] = lead(cell ? gaps[cell - 1] : behind, gaps[cell]);
  return relax(BEHIND, factors, bare, leads, carry.fired);
}

INLINED Quad find_waits(const Factors& factors, Quad gaps, Quad bare, Quad followers,
                        Carry& carry) {
  const float ahead = exchange(AHEAD, gaps[0], carry.gap);
  Quad leads, waits;
  EACH_CELL leads[cell] = lead(gaps[cell], cell < QUAD - 1 ? gaps[cell + 1] : ahead);
  const Quad leaders = relax(AHEAD, factors, bare, leads, carry.fired);
  EACH_CELL waits[cell] = between(factors, bare[cell], followers[cell], leaders[cell]);
  return waits;
}

// How long each cell's rod touches its leader.
INLINED Quad blocked(Quad gaps) {
  EACH_CELL gaps[cell] = fmaxf(gaps[cell], 0);
  return gaps;
}

// Replace the gaps by those of the next wave, and return how long each rod stayed.
INLINED Quad fire(Quad& gaps, Quad waits, float& carry) {
  Quad stays;
  EACH_CELL stays[cell] = fmaxf(gaps[cell], 0) + waits[cell];
  const float ahead = exchange(AHEAD, stays[0], carry);
  EACH_CELL {
    gaps[cell] = (cell < QUAD - 1 ? stays[cell + 1] : ahead) + (fminf(gaps[cell], 0) - waits[cell]);
  }
  return stays;
}
