// One tile of a time course's wave: see ../numba_cuda/timed_wave.py.

#include "clocks.cuh"
#include "wave.cuh"

struct Clocks {
  Quad values, errors;
  __device__ Clock operator[](int cell) const { return {values[cell], errors[cell]}; }
  __device__ void set(int cell, Clock to) { values[cell] = to.value, errors[cell] = to.error; }
};

// The carries of the first half.
struct FromAhead {
  Clock crossed, ready;
  float fired;
};

// What the first half leaves for the second, beside the times at which the cells are ready.
struct Pending {
  Quad bare, leads, leaders;
};

INLINED Clock from_ahead(Clock clock, Clock& carry) {
  const float value = exchange(AHEAD, clock.value, carry.value);
  return {value, exchange(AHEAD, clock.error, carry.error)};
}

// When each cell's crossing becomes possible.
INLINED Clocks get_ready(const Clocks& clocks, Quad half_life, Clock& carry) {
  const Clock ahead = from_ahead(clocks[0], carry);
  Clocks ready;
  EACH_CELL {
    const Clock freed = cell < QUAD - 1 ? clocks[cell + 1] : ahead;
    ready.set(cell, ready_at(clocks[cell], freed, half_life[cell]));
  }
  return ready;
}

INLINED Quad positive_waits(Quad drawn, Quad half_life) {
  EACH_CELL drawn[cell] = fmaxf(drawn[cell], LEAST_DRAW);
  EACH_CELL half_life[cell] = fmaxf(half_life[cell], 0);
  return bare_waits(drawn, half_life);
}

INLINED Pending find_leaders(const Factors& factors, const Clocks& ready, Quad bare,
                             FromAhead& carry) {
  const Clock ahead = from_ahead(ready[0], carry.ready);
  Quad leads;
  EACH_CELL leads[cell] = difference(cell < QUAD - 1 ? ready[cell + 1] : ahead, ready[cell]);
  return {bare, leads, relax(AHEAD, factors, bare, leads, carry.fired)};
}

INLINED Quad find_waits(const Factors& factors, const Pending& pending, Carry& carry) {
  const Quad own_leads = move_up(pending.leads, carry.gap);
  const Quad followers = relax(BEHIND, factors, pending.bare, own_leads, carry.fired);
  Quad waits;
  EACH_CELL {
    waits[cell] = between(factors, pending.bare[cell], followers[cell], pending.leaders[cell]);
  }
  return waits;
}

INLINED Clocks fire(Clocks ready, Quad waits) {
  EACH_CELL ready.set(cell, after(ready[cell], waits[cell]));
  return ready;
}
