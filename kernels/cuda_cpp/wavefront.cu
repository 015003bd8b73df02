// The wavefront, one replica to a block: see ../numba_cuda/wavefront.py.

#include "philox.cuh"
#include "starts.cuh"
#include "wave.cuh"

struct Launch {
  uint2 key, stream;
  Factors factors;
  unsigned span, quads;
  Quad *half_life, *recent, *recent_draws, *recent_contacts;  // [wave, quad]
};

INLINED void add(Quad& place, Quad terms) {
  Quad sums = place;
  EACH_CELL sums[cell] += terms[cell];
  place = sums;
}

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

INLINED void cycles_in_memory(const Launch& run, int64 start, int64 stop, Quad* all_gaps) {
  Quad* all_followers = run.recent_contacts + (WITH_CONTACTS ? run.span * run.quads : 0);
  const int first = threadIdx.x, tile = blockDim.x, last = first + (run.quads - 1) / tile * tile;
  for (int64 cycle = start; cycle < stop; ++cycle) {
    float carry = 0;
    for (int quad = first; quad <= last; quad += tile) {
      const Quad gaps = move_up(load_if(run, all_gaps, quad), carry);
      if (quad < run.quads) all_gaps[quad] = gaps;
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
        if (WITH_CONTACTS && quad < run.quads) {
          add(run.recent_contacts[wave * run.quads + quad], blocked(gaps));
        }
        const Quad stays = fire(gaps, waits, exit.stay);
        if (quad < run.quads) {
          all_gaps[quad] = gaps;
          add(run.recent[wave * run.quads + quad], stays);
          add(run.recent_draws[wave * run.quads + quad], drawn);
        }
      }
    }
  }
}

// Call visit(bond, half-life, recent dwell, recent draws, recent contacts) for each cell that this
// thread owns. The last is a dummy unless the kernel is WITH_CONTACTS.
template <class Visit>
INLINED void each_bond(const Launch& run, Visit visit) {
  for (unsigned quad = threadIdx.x; quad < run.quads; quad += blockDim.x) {
#pragma unroll 1
    for (unsigned wave = 0; wave < run.span; ++wave) {
      const unsigned index = wave * run.quads + quad;
      EACH_CELL {
        const unsigned bond = (quad * QUAD + cell) * run.span + wave;
        float none = 0;
        visit(bond, run.half_life[index][cell], run.recent[index][cell],
              run.recent_draws[index][cell],
              WITH_CONTACTS ? run.recent_contacts[index][cell] : none);
      }
    }
  }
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
  const Launch run = {
      halves(key), halves(replica.stream), factors, span, quads,
      workspace, workspace + span * quads, workspace + 2 * span * quads,
      workspace + 3 * span * quads};
  const float* table = tables + replica.table * tables_bonds;
  Quad* own_gaps = reinterpret_cast<Quad*>(gaps + row * gaps_slots);
  recent += row * recent_bonds, recent_draws += row * recent_draws_bonds;
  recent_contacts += row * recent_contacts_bonds;

  each_bond(run, [&](unsigned bond, float& half_life, float& stayed, float& drawn, float& touched) {
    half_life = 0;
    stayed = bond < bonds ? recent[bond] : 0;
    drawn = bond < bonds ? recent_draws[bond] : 0;
    touched = WITH_CONTACTS && bond < bonds ? recent_contacts[bond] : 0;
  });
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
    if (HOME == IN_MEMORY) cycles_in_memory(run, cycle, until, own_gaps);
    else cycles_in_registers(run, cycle, until, own_gaps);
    cycle = until;
    if (cycle == due) {
      const unsigned kept = cycle > replica.burn_in ? bonds : 0;
      const int64 half_row = 2 * row + (cycle > replica.midpoint);
      double* half = dwell + half_row * dwell_bonds;
      double* own_draws = draws + row * draws_bonds;
      double* touching = contacts + half_row * contacts_bonds;
      each_bond(run, [&](unsigned bond, float&, float& stayed, float& drawn, float& touched) {
        if (bond < kept) half[bond] += stayed, own_draws[bond] += drawn;
        if (WITH_CONTACTS && bond < kept) touching[bond] += touched;
        stayed = drawn = touched = 0;
      });
      if (cycle == replica.burn_in || cycle == replica.finish) {
        shift(run, own_gaps, shifts + row * shifts_slots, cycle == replica.finish ? 1 : -1);
      }
    }
  }
  each_bond(run, [&](unsigned bond, float&, float& stayed, float& drawn, float& touched) {
    if (bond < bonds) recent[bond] = stayed, recent_draws[bond] = drawn;
    if (WITH_CONTACTS && bond < bonds) recent_contacts[bond] = touched;
  });
}
