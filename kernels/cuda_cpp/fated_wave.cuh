// A quad of cells whose rods drop off or pause: see ../numba_cuda/fated_wave.py.

#include "fate.cuh"
#include "philox.cuh"
#include "wave.cuh"

constexpr bool IS_FATED = WITH_DROPS || WITH_PAUSED;

struct Launch {
  uint2 key, stream;
  Factors factors;
  unsigned span, quads;
  // The parts of the workspace, [wave, quad]. Those that are switched off take no room.
  Quad *half_life, *recent, *recent_draws, *recent_contacts, *recent_drops, *recent_paused;
  Quad* reached;  // with one more row, of offsets
  Quad* lives;
  const Quad* sites;
  unsigned site_quads;  // in a row of those
};

INLINED void add(Quad& place, Quad terms) {
  Quad sums = place;
  EACH_CELL sums[cell] += terms[cell];
  place = sums;
}

INLINED uint4 draw_other(const Launch& run, unsigned flipped, int64 cycle, unsigned place) {
  return draw(run.key, make_uint2(run.stream.x, run.stream.y ^ flipped), cycle, place);
}

INLINED float new_life(const Launch& run, int64 cycle) {
  return __fmul_rn(half_lives(draw_other(run, LIVES, cycle, 0).x), LN2);
}

INLINED void set_offsets(const Launch& run, unsigned quad, Quad gaps) {
  const Quad last = run.reached[(run.span - 1) * run.quads + quad];
  EACH_CELL gaps[cell] -= last[cell];
  run.reached[run.span * run.quads + quad] = gaps;
}

INLINED void book_time(const Launch& run) {
  run.recent[0][0] += run.reached[(run.span - 1) * run.quads][0] - run.reached[0][0];
}

// A quad's waits. It also adds to all its sums.
INLINED Quad fated_waits(const Launch& run, int64 cycle, unsigned wave, unsigned quad, Quad gaps,
                         Quad drawn) {
  const unsigned index = wave * run.quads + quad;
  const Quad held = blocked(gaps), half_life = run.half_life[index];
  Quad site[sizeof(Site) / sizeof(float)], second = {}, lives = {}, reached = {}, offsets = {};
  Quad before = {}, waits, dwell, contacts, draws, drops, paused;
#pragma unroll
  for (unsigned number = 0; number < sizeof(Site) / sizeof(float); ++number) {
    site[number] = run.sites[number * run.site_quads + index];
  }
  if (WITH_PAUSED) {
    second = exponentials(draw_other(run, SECOND_WAITS, cycle, quad * run.span + wave));
  }
  if (WITH_DROPS) {
    lives = run.lives[quad], reached = run.reached[index];
    offsets = run.reached[run.span * run.quads + quad];
    if (wave) before = run.reached[index - run.quads];
  }
  EACH_CELL {
    const Site own = {site[0][cell], site[1][cell], site[2][cell], site[3][cell],
                      site[4][cell], site[5][cell], site[6][cell], site[7][cell]};
    const Fate found = fate(own, half_life[cell], held[cell], drawn[cell], second[cell], lives[cell],
                            reached[cell] + offsets[cell] - before[cell]);
    waits[cell] = found.wait, dwell[cell] = found.dwell, contacts[cell] = found.contacts;
    draws[cell] = found.draws, drops[cell] = found.drops, paused[cell] = found.paused;
    lives[cell] = found.life, reached[cell] = before[cell] + (held[cell] + found.wait);
  }
  add(run.recent[index], dwell), add(run.recent_draws[index], draws);
  if (WITH_CONTACTS) add(run.recent_contacts[index], contacts);
  if (WITH_PAUSED) add(run.recent_paused[index], paused);
  if (WITH_DROPS) {
    add(run.recent_drops[index], drops);
    run.lives[quad] = lives, run.reached[index] = reached;
  }
  return waits;
}
