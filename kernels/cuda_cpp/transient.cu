// Time courses on the wavefront, one replica to a block: see ../numba_cuda/transient.py.

#include "fate.cuh"
#include "paths.cuh"
#include "sampling.cuh"
#include "timed_wave.cuh"

struct Course {
  const Replica& replica;
  uint2 key, stream;
  Factors factors;
  unsigned span, quads;
  Quad* workspace;  // [row, quad]
  Samples samples;
  bool notes_stays;
  const Quad* sites;
  Quad *lives, *trail;
  unsigned site_quads, trail_quads;  // in a row of those
};

INLINED Quad load(const Course& run, unsigned row, unsigned quad) {
  Quad values = {};
  if (quad < run.quads) values = run.workspace[row * run.quads + quad];
  return values;
}

INLINED void store(const Course& run, unsigned row, unsigned quad, Quad values) {
  if (quad < run.quads) run.workspace[row * run.quads + quad] = values;
}

INLINED float& number(const Course& run, unsigned row, unsigned slot) {
  return reinterpret_cast<float*>(run.workspace)[row * run.quads * QUAD + slot];
}

INLINED Clocks load_clocks(const Course& run, unsigned quad) {
  return {load(run, VALUE, quad), load(run, ERROR, quad)};
}

INLINED void store_clocks(const Course& run, unsigned quad, const Clocks& clocks) {
  store(run, VALUE, quad, clocks.values), store(run, ERROR, quad, clocks.errors);
}

INLINED Clock clock_at(const Course& run, unsigned slot) {
  return {number(run, VALUE, slot), number(run, ERROR, slot)};
}

INLINED double time_at(const Course& run, unsigned slot) {
  return time_of(run.replica, clock_at(run, slot));
}

// Add to the profile and the signal, for those of a quad's crossings that are due.
INLINED void note_stays(const Course& run, unsigned quad, unsigned wave) {
#pragma unroll 1
  for (unsigned slot = quad * QUAD; slot < quad * QUAD + QUAD; ++slot) {
    if (number(run, VALUE, slot) > number(run, DUE, slot)) {
      note_stay(run.replica, run.samples, slot * run.span + wave, time_at(run, slot),
                number(run, PASSED, slot), number(run, DUE, slot));
    }
  }
}

INLINED float& life_at(const Course& run, unsigned slot) {
  return reinterpret_cast<float*>(run.lives)[slot];
}

// Count a quad's rods that have just dropped off, and make ghosts of them.
INLINED void note_drops(const Course& run, unsigned quad) {
#pragma unroll 1
  for (unsigned slot = quad * QUAD; slot < quad * QUAD + QUAD; ++slot) {
    if (life_at(run, slot) < 0) {
      note_passage(run.samples, DROPS_SO_FAR, time_at(run, slot), 0);
      life_at(run, slot) = 0;
      number(run, PASSED, slot) = run.samples.count, number(run, DUE, slot) = NEVER;
    }
  }
}

INLINED void cross(const Course& run, unsigned quad, unsigned wave, const Clocks& clocks) {
  store_clocks(run, quad, clocks);
  if (run.notes_stays) {
    const Quad due = load(run, DUE, quad);
    bool any = false;
    EACH_CELL any |= clocks.values[cell] > due[cell];
    if (any && quad < run.quads) note_stays(run, quad, wave);
  }
}

// When a quad's cells are ready, and their bare waits.
INLINED Clocks prepare(const Course& run, int64 cycle, unsigned wave, unsigned quad, FromAhead& carry,
                       Quad& bare) {
  const Quad drawn = exponentials(draw(run.key, run.stream, cycle, quad * run.span + wave));
  const Quad half_life = load(run, HALF_LIFE + wave, quad);
  bare = positive_waits(drawn, half_life);
  return get_ready(load_clocks(run, quad), half_life, carry.crossed);
}

INLINED void wave_in_one_tile(const Course& run, int64 cycle, unsigned wave) {
  FromAhead ahead = {};
  Carry behind = {0, NEVER, 0};
  Quad waits;
  const Clocks ready = prepare(run, cycle, wave, threadIdx.x, ahead, waits);
  if (KIND != FREE) {
    waits = find_waits(run.factors, find_leaders(run.factors, ready, waits, ahead), behind);
  }
  cross(run, threadIdx.x, wave, fire(ready, waits));
}

// Three rows after the half-lives keep the first half's results for the second.
INLINED void wave_in_tiles(const Course& run, int64 cycle, unsigned wave) {
  const int first = threadIdx.x, tile = blockDim.x, last = first + (run.quads - 1) / tile * tile;
  const unsigned kept = HALF_LIFE + run.span;
  FromAhead ahead = {};
  Carry behind = {0, NEVER, 0};
  for (int quad = last; quad >= first; quad -= tile) {
    Quad bare;
    const Clocks ready = prepare(run, cycle, wave, quad, ahead, bare);
    if (KIND == FREE) {
      cross(run, quad, wave, fire(ready, bare));
    } else {
      const Pending pending = find_leaders(run.factors, ready, bare, ahead);
      store_clocks(run, quad, ready), store(run, kept, quad, bare);
      store(run, kept + 1, quad, pending.leads), store(run, kept + 2, quad, pending.leaders);
    }
  }
  for (int quad = first; KIND != FREE && quad <= last; quad += tile) {
    const Pending pending = {
        load(run, kept, quad), load(run, kept + 1, quad), load(run, kept + 2, quad)};
    const Quad waits = find_waits(run.factors, pending, behind);
    cross(run, quad, wave, fire(load_clocks(run, quad), waits));
  }
}

// In any number of tiles.
INLINED void fated_wave(const Course& run, int64 cycle, unsigned wave) {
  const int first = threadIdx.x, tile = blockDim.x;
  const int last = HOME == IN_MEMORY ? first + (run.quads - 1) / tile * tile : first;
  Clock carry = {};
  for (int quad = last; quad >= first; quad -= tile) {
    const Clocks arrived = load_clocks(run, quad);
    const Quad half_life = load(run, HALF_LIFE + wave, quad);
    const Clocks ready = get_ready(arrived, half_life, carry);
    if (quad >= run.quads) continue;
    const Sites sites(run.sites, run.site_quads, wave * run.quads + quad);
    const Quad drawn = exponentials(draw(run.key, run.stream, cycle, quad * run.span + wave));
    Quad *trail = run.trail + 2 * wave * run.trail_quads + quad, second = {}, lives = {};
    Clocks clocks = {};
    if (WITH_PAUSED) second = second_draws(run, cycle, wave, quad);
    if (WITH_DROPS) lives = run.lives[quad], clocks = {trail[0], trail[run.trail_quads]};
    bool has_drops = false;
    EACH_CELL {
      clocks.set(cell, fate_in_time(sites[cell], half_life[cell], drawn[cell], second[cell],
                                    lives[cell], arrived[cell], ready[cell], clocks[cell]));
      has_drops |= lives[cell] < 0;
    }
    if (WITH_DROPS) {
      run.lives[quad] = lives, trail[0] = clocks.values, trail[run.trail_quads] = clocks.errors;
    }
    cross(run, quad, wave, clocks);
    if (has_drops) note_drops(run, quad);
  }
}

// Start a cycle: every rod takes its numbers to the next slot.
INLINED void move_all_up(const Course& run) {
#pragma unroll 1
  for (unsigned row = 0; row < (run.notes_stays ? HALF_LIFE : PASSED); ++row) {
    float carry = 0;
#pragma unroll 1
    for (unsigned first = 0; first < run.quads; first += blockDim.x) {
      const unsigned quad = first + threadIdx.x;
      store(run, row, quad, move_up(load(run, row, quad), carry));
    }
  }
}

INLINED void move_lives(const Course& run, int64 cycle) {
  float carry = new_life(run, cycle);
#pragma unroll 1
  for (unsigned first = 0; first < run.quads; first += blockDim.x) {
    const unsigned quad = first + threadIdx.x;
    const Quad lives = move_up(quad < run.quads ? run.lives[quad] : Quad{}, carry);
    if (quad < run.quads) run.lives[quad] = lives;
  }
}

// Call visit(slot) for each slot below `end` that this thread owns.
template <class Visit>
INLINED void each_slot(unsigned end, Visit visit) {
#pragma unroll 1
  for (unsigned slot = threadIdx.x * QUAD; slot < end;
       slot += slot % QUAD == QUAD - 1 ? (blockDim.x - 1) * QUAD + 1 : 1) {
    visit(slot);
  }
}

// Give their rates to the slots that differ from the cycle before, or `anew` to all.
INLINED void renew_rates(const Course& run, const float* table, const int* positions, int64 cycle,
                         int64 head, bool anew) {
  const Replica& replica = run.replica;
  each_slot(cycle - head + 1, [&](unsigned slot) {
    const int64 rod = cycle - slot;
    if (anew || rod == head ||
        (rod <= replica.particles && opens_bonds(replica, positions, rod, slot))) {
      const int first = first_bond(replica, positions, rod);
      const int64 last = last_bond(replica, rod);
#pragma unroll 1
      for (unsigned wave = 0; wave < run.span; ++wave) {
        number(run, HALF_LIFE + wave, slot) =
            half_life_of(replica, table, first, last, slot * run.span + wave);
      }
    }
  });
}

INLINED bool owns(unsigned slot) {
  return (HOME == IN_MEMORY ? slot / QUAD % blockDim.x : slot / QUAD) == threadIdx.x;
}

// Whether one of the thread's slots up to `front` has yet to pass the last sample time.
INLINED bool is_early(const Course& run, unsigned front, float limit) {
  bool early = false;
#pragma unroll 1
  for (unsigned quad = threadIdx.x; quad * QUAD <= front; quad += blockDim.x) {
    const Quad values = load(run, VALUE, quad);
    EACH_CELL early |= (values[cell] <= limit) & (quad * QUAD + cell <= front);
  }
  return early;
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
transient(const Replica* replicas,
          const float* tables, int64 tables_bonds,
          const int* starts, int64 starts_rods,
          uint64 key, int64 start, int64 stop,
          const double* times,
          float* crossings, int64 crossings_parts, int64 crossings_slots,
          float* passed, int64 passed_slots,
          int64* passages, int64 passages_times, int64 passages_columns,
          int* occupied, int64 occupied_times, int64 occupied_sites,
          const int64* weights, int64 weights_bonds,
          int64* signal, int64 signal_times,
          int* ended,
          const float* sites, int64 sites_numbers, int64 sites_cells,
          float* lives, int64 lives_slots,
          float* trail, int64 trail_rows, int64 trail_slots,
          float* workspaces, int64 workspaces_size) {
  const int64 row = blockIdx.x;
  const Replica& replica = replicas[row];
  bool running = !ended[row];
  if (!running) return;
  const unsigned span = replica.span, slots = replica.capacity;
  Quad* workspace = HOME == IN_MEMORY ? reinterpret_cast<Quad*>(workspaces + row * workspaces_size)
                                      : shared + (HOME == IN_WARP ? 0 : blockDim.x / QUAD);
  const Samples samples = {
      times, unsigned(passages_times), unsigned(occupied_sites), unsigned(weights_bonds),
      passages + row * passages_times * passages_columns,
      occupied + max(replica.profile, 0) * occupied_times * occupied_sites,
      weights + replica.table * weights_bonds, signal + row * signal_times};
  const Course run = {
      replica, halves(key), halves(replica.stream),
      pinned(contact_factors(replica)),
      span, slots / QUAD, workspace, samples, replica.profile >= 0 || weights_bonds > 0,
      reinterpret_cast<const Quad*>(sites + replica.table * sites_numbers * sites_cells),
      reinterpret_cast<Quad*>(lives + row * lives_slots),
      reinterpret_cast<Quad*>(trail + row * trail_rows * trail_slots),
      unsigned(sites_cells / QUAD), unsigned(trail_slots / QUAD)};
  const float* table = tables + replica.table * tables_bonds;
  const int* positions = starts + max(replica.start, 0) * starts_rods;
  crossings += row * crossings_parts * crossings_slots, passed += row * passed_slots;

  each_slot(slots, [&](unsigned slot) {
#pragma unroll 1
    for (unsigned other = DUE; other < HALF_LIFE + span; ++other) number(run, other, slot) = 0;
    number(run, VALUE, slot) = crossings[slot];
    number(run, ERROR, slot) = crossings[crossings_slots + slot];
    number(run, PASSED, slot) = passed[slot];
  });
  stop = min(stop, replica.finish);
  const float limit = horizon(replica, samples);
  unsigned latest_exit = 0, latest_entry = 0;
  for (int64 cycle = start, head = head_in(replica, start); running && cycle < stop; ++cycle) {
    if (cycle == start || head <= replica.particles || replica.added > 0) {
      renew_rates(run, table, positions, cycle, head, cycle == start);
    }
    move_all_up(run);
    if (WITH_DROPS) move_lives(run, cycle);
    Clock entered = {};
#pragma unroll 1
    for (unsigned wave = 0; wave < span; ++wave) {
      if (IS_FATED) fated_wave(run, cycle, wave);
      else if (HOME == IN_MEMORY) wave_in_tiles(run, cycle, wave);
      else wave_in_one_tile(run, cycle, wave);
      if ((wave | threadIdx.x) == 0) entered = clock_at(run, 0);
    }
    if (threadIdx.x == 0 && cycle >= replica.particles) {
      latest_entry = note_passage(samples, TAIL, time_of(replica, entered), latest_entry);
    }
    const unsigned front = cycle - head;
    if (leaves(replica, head, cycle)) {
      if (owns(front) && (!WITH_DROPS || life_at(run, front) > 0)) {
        latest_exit = note_passage(samples, HEAD, time_at(run, front), latest_exit);
      }
      ++head;
    }
    running = anywhere(is_early(run, front, limit));
  }
  each_slot(slots, [&](unsigned slot) {
    crossings[slot] = number(run, VALUE, slot);
    crossings[crossings_slots + slot] = number(run, ERROR, slot);
    passed[slot] = number(run, PASSED, slot);
  });
  __syncthreads();  // all have read the flag
  if (threadIdx.x == 0) ended[row] = !running;
}
