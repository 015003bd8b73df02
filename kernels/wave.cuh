// One wave across the threads of a block, a quad of slots to a thread: see wave_cuda.py.

#define EACH_CELL _Pragma("unroll") for (int cell = 0; cell < QUAD; ++cell)

struct __align__(16) Quad {
  float at[QUAD];
  __device__ float& operator[](int cell) { return at[cell]; }
  __device__ float operator[](int cell) const { return at[cell]; }
};

extern __shared__ Quad shared[];

enum Side { BEHIND, AHEAD };

struct Carry {
  float gap, fired, stay;
};

INLINED unsigned threads() { return HOME == IN_WARP ? WARP : blockDim.x; }

INLINED bool at_edge(Side side) { return threadIdx.x == (side == AHEAD ? threads() - 1 : 0); }

// The neighbour's value. In a block, a barrier must follow before the next call.
INLINED float peek(Side side, float value) {
  const unsigned thread = threadIdx.x;
  if (HOME == IN_WARP) return __shfl_sync(ALL_LANES, value, side == AHEAD ? thread + 1 : thread - 1);
  float* edges = reinterpret_cast<float*>(shared);
  edges[thread] = value;
  __syncthreads();
  return edges[at_edge(side) ? threads() - 1 - thread : side == AHEAD ? thread + 1 : thread - 1];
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

// When each cell's neighbour on one side would fire.
INLINED Quad relax(Side side, const Factors& factors, Quad bare, Quad leads, float& carry) {
  Quad times;
  float given = at_edge(side) ? carry : 0;
  while (true) {
    float fired = given;
    EACH_CELL {
      const int slot = side == AHEAD ? QUAD - 1 - cell : cell;
      times[slot] = fmaxf(fired + leads[slot], 0);
      fired = side == AHEAD ? behind_leader(factors, bare[slot], times[slot])
                            : before_follower(factors, bare[slot], times[slot]);
    }
    const float seen = peek(side, fired), taken = at_edge(side) ? given : seen;
    if (!anywhere(taken < given || taken > given)) {
      carry = seen;
      return times;
    }
    given = taken;
  }
}

INLINED Quad move_up(Quad gaps, float& carry) {
  return {{exchange(BEHIND, gaps[3], carry), gaps[0], gaps[1], gaps[2]}};
}

INLINED Quad bare_waits(uint4 words, Quad lives) {
  return {{__fmul_rn(half_lives(words.x), lives[0]), __fmul_rn(half_lives(words.y), lives[1]),
           __fmul_rn(half_lives(words.z), lives[2]), __fmul_rn(half_lives(words.w), lives[3])}};
}

INLINED float lead(float gap, float gap_ahead) { return fmaxf(gap_ahead, 0) + fminf(gap, 0); }

INLINED Quad find_followers(const Factors& factors, Quad gaps, Quad bare, Carry& carry) {
  const float behind = exchange(BEHIND, gaps[3], carry.gap);
  Quad leads;
  EACH_CELL leads[cell] = -lead(cell ? gaps[cell - 1] : behind, gaps[cell]);
  return relax(BEHIND, factors, bare, leads, carry.fired);
}

INLINED Quad find_waits(const Factors& factors, Quad gaps, Quad bare, Quad followers, Carry& carry) {
  const float ahead = exchange(AHEAD, gaps[0], carry.gap);
  Quad leads, waits;
  EACH_CELL leads[cell] = lead(gaps[cell], cell < QUAD - 1 ? gaps[cell + 1] : ahead);
  const Quad leaders = relax(AHEAD, factors, bare, leads, carry.fired);
  EACH_CELL waits[cell] = between(factors, bare[cell], followers[cell], leaders[cell]);
  return waits;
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
