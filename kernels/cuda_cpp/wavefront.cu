// The wavefront, one replica to a block: see ../numba_cuda/wavefront.py.

#include "fated_wave.cuh"
#include "starts.cuh"

INLINED void cycles_in_registers(const Launch& run, int64 start, int64 stop, Quad* all_gaps) {
  const unsigned quad = threadIdx.x;
  const bool active = quad < run.quads;
  Quad gaps = {}, half_life = {};
  if (active) gaps = all_gaps[quad];
  for (int64 cycle = start; cycle < stop; ++cycle) {
    float none = 0;
    gaps = move_up(gaps, none);
#pragma unroll 1
    for (unsigned wave = 0; wave < run.span; ++wave) {
      const unsigned index = wave * run.quads + quad;
      const Quad drawn = exponentials(draw(run.key, run.stream, cycle, quad * run.span + wave));
      if (active) half_life = run.half_life[index], add(run.recent_draws[index], drawn);
      if (WITH_CONTACTS && active) add(run.recent_contacts[index], blocked(gaps));
      Quad waits = bare_waits(drawn, half_life);
      Carry entry = {0, NEVER, 0}, exit = {};
      if (KIND != FREE) {
        const Quad followers = find_followers(run.factors, gaps, waits, entry);
        waits = find_waits(run.factors, gaps, waits, followers, exit);
      }
      const Quad stays = fire(gaps, waits, exit.stay);
      if (active) add(run.recent[index], stays);
    }
  }
  if (active) all_gaps[quad] = gaps;
}

INLINED Quad load_if(const Launch& run, const Quad* row, unsigned quad) {
  Quad values = {};
  if (quad < run.quads) values = row[quad];
  return values;
}

// A quad's bare waits, and its draws.
INLINED Quad tile_waits(const Launch& run, int64 cycle, unsigned wave, unsigned quad, Quad& drawn) {
  drawn = exponentials(draw(run.key, run.stream, cycle, quad * run.span + wave));
  return bare_waits(drawn, load_if(run, run.half_life + wave * run.quads, quad));
}

// If rods drop off, the thread that owns the `last_slot` returns the number of exits.
INLINED unsigned cycles_by_tiles(const Launch& run, unsigned last_slot, int64 start, int64 stop,
                                 Quad* all_gaps) {
  Quad* all_followers = run.reached;
  const bool owns_exit = last_slot / QUAD % blockDim.x == threadIdx.x;
  unsigned exits = 0;
  const int first = threadIdx.x, tile = blockDim.x, last = first + (run.quads - 1) / tile * tile;
  for (int64 cycle = start; cycle < stop; ++cycle) {
    float carry = 0, life = WITH_DROPS ? new_life(run, cycle) : 0;
    for (int quad = first; quad <= last; quad += tile) {
      const Quad gaps = move_up(load_if(run, all_gaps, quad), carry);
      if (quad < run.quads) all_gaps[quad] = gaps;
      if (!WITH_DROPS) continue;
      const Quad lives = move_up(load_if(run, run.lives, quad), life);
      if (quad < run.quads) run.lives[quad] = lives, set_offsets(run, quad, gaps);
    }
    for (unsigned wave = 0; wave < run.span; ++wave) {
      Carry entry = {0, NEVER, 0}, exit = {};
      Quad drawn;
      for (int quad = first; KIND != FREE && quad <= last; quad += tile) {
        const Quad followers = find_followers(run.factors, load_if(run, all_gaps, quad),
                                              tile_waits(run, cycle, wave, quad, drawn), entry);
        if (quad < run.quads) all_followers[quad] = followers;
      }
      for (int quad = last; quad >= first; quad -= tile) {
        Quad gaps = load_if(run, all_gaps, quad);
        Quad waits = tile_waits(run, cycle, wave, quad, drawn);
        if (KIND != FREE) {
          waits = find_waits(run.factors, gaps, waits, load_if(run, all_followers, quad), exit);
        }
        if (IS_FATED && quad < run.quads) waits = fated_waits(run, cycle, wave, quad, gaps, drawn);
        if (!IS_FATED && WITH_CONTACTS && quad < run.quads) {
          add(run.recent_contacts[wave * run.quads + quad], blocked(gaps));
        }
        const Quad stays = fire(gaps, waits, exit.stay);
        if (quad < run.quads) all_gaps[quad] = gaps;
        if (!IS_FATED && quad < run.quads) {
          add(run.recent[wave * run.quads + quad], stays);
          add(run.recent_draws[wave * run.quads + quad], drawn);
        }
      }
    }
    if (WITH_DROPS && threadIdx.x == 0) book_time(run);
    if (WITH_DROPS && owns_exit) exits += reinterpret_cast<float*>(run.lives)[last_slot] > 0;
  }
  return exits;
}

// Call visit(bond, number) for each cell that this thread owns in a part of the workspace.
template <class Visit>
INLINED void each_bond(const Launch& run, Quad* part, Visit visit) {
#pragma unroll 1
  for (unsigned quad = threadIdx.x; quad < run.quads; quad += blockDim.x) {
#pragma unroll 1
    for (unsigned wave = 0; wave < run.span; ++wave) {
      EACH_CELL visit((quad * QUAD + cell) * run.span + wave, part[wave * run.quads + quad][cell]);
    }
  }
}

INLINED void fill(const Launch& run, Quad* part, const float* recent, unsigned bonds) {
  each_bond(run, part, [&](unsigned bond, float& own) { own = bond < bonds ? recent[bond] : 0; });
}

INLINED void flush(const Launch& run, Quad* part, double* sums, unsigned kept) {
  each_bond(run, part, [&](unsigned bond, float& own) {
    if (bond < kept) sums[bond] += own;
    own = 0;
  });
}

INLINED void save(const Launch& run, Quad* part, float* recent, unsigned bonds) {
  each_bond(run, part, [&](unsigned bond, float& own) {
    if (bond < bonds) recent[bond] = own;
  });
}

// Give their rates to the bonds that stop being idle in the cycles from `since` to `cycle`.
INLINED void open(const Launch& run, const Replica& replica, const float* table, const int* positions,
                  int64 since, int64 cycle) {
  for (unsigned quad = threadIdx.x; quad < run.quads; quad += blockDim.x) {
#pragma unroll 1
    for (int slot = quad * QUAD; slot < quad * QUAD + QUAD; ++slot) {
      if (slot < since - replica.particles || slot > cycle) continue;
      const Bonds bonds = bonds_to_open(replica, positions, slot, cycle - slot);
#pragma unroll 1
      for (int bond = bonds.first; bond < bonds.last; ++bond) {
        run.half_life[(bond - slot * run.span) * run.quads + quad][slot % QUAD] = table[bond];
      }
    }
  }
}

// Add the gaps to the shifts, or take them away.
INLINED void shift(const Launch& run, const Quad* gaps, double* shifts, double sign) {
#pragma unroll 1
  for (unsigned quad = threadIdx.x; quad < run.quads; quad += blockDim.x) {
    EACH_CELL shifts[quad * QUAD + cell] += sign * gaps[quad][cell];
  }
}

INLINED int64 next_flush(const Replica& replica, int64 cycle) {
  int64 mark = cycle < replica.midpoint ? replica.midpoint : replica.finish;
  if (cycle < replica.burn_in) mark = replica.burn_in;
  return min(mark, (cycle | (FLUSH - 1)) + 1);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
wavefront(const Replica* replicas,
          const float* tables, int64 tables_bonds,
          const int* starts, int64 starts_rods,
          uint64 key, int64 start, int64 stop,
          float* gaps, int64 gaps_slots,
          float* recent, int64 recent_bonds,
          double* dwell, int64 dwell_halves, int64 dwell_bonds,
          float* recent_draws, int64 recent_draws_bonds,
          double* draws, int64 draws_bonds,
          double* shifts, int64 shifts_slots,
          float* recent_contacts, int64 recent_contacts_bonds,
          double* contacts, int64 contacts_halves, int64 contacts_bonds,
          float* recent_drops, int64 recent_drops_bonds,
          double* drops, int64 drops_halves, int64 drops_bonds,
          float* recent_paused, int64 recent_paused_bonds,
          double* paused, int64 paused_halves, int64 paused_bonds,
          const float* sites, int64 sites_numbers, int64 sites_cells,
          float* lives, int64 lives_slots,
          float* reached, int64 reached_cells,
          double* flows, int64 flows_halves, int64 flows_columns,
          float* workspaces, int64 workspaces_size) {
  const int64 row = blockIdx.x;
  const Replica& replica = replicas[row];
  stop = min(stop, replica.finish);
  if (start >= stop) return;
  const unsigned bonds = replica.bonds, span = replica.span;
  const unsigned quads = (bonds - 1) / (span * QUAD) + 1;
  Quad* workspace = HOME == IN_MEMORY ? reinterpret_cast<Quad*>(workspaces + row * workspaces_size)
                                      : shared + (HOME == IN_WARP ? 0 : blockDim.x / QUAD);
  const Factors factors = pinned(contact_factors(replica));
  const auto part = [&](int number) { return workspace + number * span * quads; };
  const Launch run = {
      halves(key), halves(replica.stream), factors, span, quads,
      part(0), part(1), part(2), part(3), part(3 + WITH_CONTACTS),
      part(3 + WITH_CONTACTS + WITH_DROPS), part(3 + WITH_CONTACTS + WITH_DROPS + WITH_PAUSED),
      reinterpret_cast<Quad*>(lives + row * lives_slots),
      reinterpret_cast<const Quad*>(sites + replica.table * sites_numbers * sites_cells),
      unsigned(sites_cells / QUAD)};
  const float* table = tables + replica.table * tables_bonds;
  Quad* own_gaps = reinterpret_cast<Quad*>(gaps + row * gaps_slots);
  recent += row * recent_bonds, recent_draws += row * recent_draws_bonds;
  recent_contacts += row * recent_contacts_bonds, recent_drops += row * recent_drops_bonds;
  recent_paused += row * recent_paused_bonds, reached += row * reached_cells;
  const unsigned cells = quads * QUAD * span;

  fill(run, run.half_life, table, 0);
  fill(run, run.recent, recent, bonds);
  fill(run, run.recent_draws, recent_draws, bonds);
  if (WITH_CONTACTS) fill(run, run.recent_contacts, recent_contacts, bonds);
  if (WITH_DROPS) fill(run, run.recent_drops, recent_drops, bonds);
  if (WITH_DROPS) fill(run, run.reached, reached, cells);
  if (WITH_PAUSED) fill(run, run.recent_paused, recent_paused, bonds);
  const int* positions = starts + max(replica.start, 0) * starts_rods;
  open(run, replica, table, positions, 0, start - 1);
  const int64 all_open = quads * QUAD + replica.particles;
  for (int64 cycle = start; cycle < stop;) {
    const int64 due = next_flush(replica, cycle);
    int64 until = min(due, stop);
    if (cycle < all_open) {
      open(run, replica, table, positions, cycle, cycle);
      until = cycle + 1;
    }
    if (HOME == IN_MEMORY || IS_FATED) {
      const unsigned exits = cycles_by_tiles(run, (bonds - 1) / span, cycle, until, own_gaps);
      if (WITH_DROPS && cycle >= replica.burn_in) {
        double* counts = flows + (2 * row + (cycle >= replica.midpoint)) * flows_columns;
        if (exits) counts[EXIT_FLOW] += exits;
        if (threadIdx.x == 0) counts[ENTRY_FLOW] += until - cycle;
      }
    } else {
      cycles_in_registers(run, cycle, until, own_gaps);
    }
    cycle = until;
    if (cycle == due) {
      const unsigned kept = cycle > replica.burn_in ? bonds : 0;
      const int64 half_row = 2 * row + (cycle > replica.midpoint);
      flush(run, run.recent, dwell + half_row * dwell_bonds, kept);
      flush(run, run.recent_draws, draws + row * draws_bonds, kept);
      if (WITH_CONTACTS) flush(run, run.recent_contacts, contacts + half_row * contacts_bonds, kept);
      if (WITH_DROPS) flush(run, run.recent_drops, drops + half_row * drops_bonds, kept);
      if (WITH_PAUSED) flush(run, run.recent_paused, paused + half_row * paused_bonds, kept);
      if (cycle == replica.burn_in || cycle == replica.finish) {
        shift(run, own_gaps, shifts + row * shifts_slots, cycle == replica.finish ? 1 : -1);
      }
    }
  }
  save(run, run.recent, recent, bonds);
  save(run, run.recent_draws, recent_draws, bonds);
  if (WITH_CONTACTS) save(run, run.recent_contacts, recent_contacts, bonds);
  if (WITH_DROPS) save(run, run.recent_drops, recent_drops, bonds);
  if (WITH_DROPS) save(run, run.reached, reached, cells);
  if (WITH_PAUSED) save(run, run.recent_paused, recent_paused, bonds);
}
