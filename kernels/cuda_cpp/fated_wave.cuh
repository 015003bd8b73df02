// A quad of cells whose rods drop off or pause: see ../numba_cuda/fated_wave.py.

#include "fate.cuh"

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
  const Sites sites(run.sites, run.site_quads, index);
  Quad second = {}, lives = {}, reached = {}, offsets = {}, before = {};
  Quad waits, dwell, contacts, draws, drops, paused;
  if (WITH_PAUSED) second = second_draws(run, cycle, wave, quad);
  if (WITH_DROPS) {
    lives = run.lives[quad], reached = run.reached[index];
    offsets = run.reached[run.span * run.quads + quad];
    if (wave) before = run.reached[index - run.quads];
  }
  EACH_CELL {
    const Fate found = fate(sites[cell], half_life[cell], held[cell], drawn[cell], second[cell],
                            lives[cell], reached[cell] + offsets[cell] - before[cell]);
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
