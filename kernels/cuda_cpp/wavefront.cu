// The wavefront, one replica to a block: see ../numba_cuda/wavefront.py.

#include "philox.cuh"
#include "wave.cuh"

struct Run {
  uint2 key, stream;
  Factors factors;
  unsigned span, quads;
  Quad *half_life, *sums;  // [wave, quad]
};

// The same numbers, shuffled: else the assembler rounds them from float64 in every wave.
INLINED Factors pinned(Factors factors) {
  if (KIND == FREE) return factors;
  const auto pin = [](float& factor) { factor = __shfl_sync(ALL_LANES, factor, 0); };
  pin(factors.inverse_make), pin(factors.leader_weight), pin(factors.inverse_both);
  pin(factors.follower_weight), pin(factors.make), pin(factors.inverse_release);
  return factors;
}

INLINED void add(Quad& place, Quad stays) {
  Quad sums = place;
  EACH_CELL sums[cell] += stays[cell];
  place = sums;
}

INLINED void cycles_in_registers(const Run& run, int64 start, int64 stop, Quad* all_gaps) {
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
      if (active) half_life = run.half_life[index];
      const uint4 words = draw(run.key, run.stream, cycle, quad * run.span + wave);
      Quad waits = bare_waits(words, half_life);
      Carry entry = {0, NEVER, 0}, exit = {};
      if (KIND != FREE) {
        const Quad followers = find_followers(run.factors, gaps, waits, entry);
        waits = find_waits(run.factors, gaps, waits, followers, exit);
      }
      const Quad stays = fire(gaps, waits, exit.stay);
      if (active) add(run.sums[index], stays);
    }
  }
  if (active) all_gaps[quad] = gaps;
}

INLINED Quad load_if(const Run& run, const Quad* row, unsigned quad) {
  Quad values = {};
  if (quad < run.quads) values = row[quad];
  return values;
}

INLINED Quad tile_waits(const Run& run, int64 cycle, unsigned wave, unsigned quad) {
  return bare_waits(draw(run.key, run.stream, cycle, quad * run.span + wave),
                    load_if(run, run.half_life + wave * run.quads, quad));
}

INLINED void cycles_in_memory(const Run& run, int64 start, int64 stop, Quad* all_gaps) {
  Quad* all_followers = run.sums + run.span * run.quads;
  const int first = threadIdx.x, tile = blockDim.x, last = first + (run.quads - 1) / tile * tile;
  for (int64 cycle = start; cycle < stop; ++cycle) {
    float carry = 0;
    for (int quad = first; quad <= last; quad += tile) {
      const Quad gaps = move_up(load_if(run, all_gaps, quad), carry);
      if (quad < run.quads) all_gaps[quad] = gaps;
    }
    for (unsigned wave = 0; wave < run.span; ++wave) {
      Carry entry = {0, NEVER, 0}, exit = {};
      for (int quad = first; KIND != FREE && quad <= last; quad += tile) {
        const Quad followers = find_followers(run.factors, load_if(run, all_gaps, quad),
                                              tile_waits(run, cycle, wave, quad), entry);
        if (quad < run.quads) all_followers[quad] = followers;
      }
      for (int quad = last; quad >= first; quad -= tile) {
        Quad gaps = load_if(run, all_gaps, quad), waits = tile_waits(run, cycle, wave, quad);
        if (KIND != FREE) {
          waits = find_waits(run.factors, gaps, waits, load_if(run, all_followers, quad), exit);
        }
        const Quad stays = fire(gaps, waits, exit.stay);
        if (quad < run.quads) {
          all_gaps[quad] = gaps;
          add(run.sums[wave * run.quads + quad], stays);
        }
      }
    }
  }
}

// Call visit(bond, half-life, sum) for each cell that this thread owns.
template <class Visit>
INLINED void each_bond(const Run& run, Visit visit) {
  for (unsigned quad = threadIdx.x; quad < run.quads; quad += blockDim.x) {
#pragma unroll 1
    for (unsigned wave = 0; wave < run.span; ++wave) {
      const unsigned index = wave * run.quads + quad;
      EACH_CELL {
        const unsigned bond = (quad * QUAD + cell) * run.span + wave;
        visit(bond, run.half_life[index][cell], run.sums[index][cell]);
      }
    }
  }
}

INLINED void open_slot(const Run& run, const float* table, unsigned bonds, unsigned slot) {
  if (slot / QUAD % blockDim.x != threadIdx.x) return;
#pragma unroll 1
  for (unsigned wave = 0; wave < run.span && slot * run.span + wave < bonds; ++wave) {
    run.half_life[wave * run.quads + slot / QUAD][slot % QUAD] = table[slot * run.span + wave];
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
          uint64 key, int64 start, int64 stop,
          float* gaps, int64 gaps_slots,
          float* recent, int64 recent_bonds,
          double* dwell, int64 dwell_halves, int64 dwell_bonds,
          float* workspaces, int64 workspaces_size) {
  const int64 row = blockIdx.x;
  const Replica& replica = replicas[row];
  stop = min(stop, replica.finish);
  if (start >= stop) return;
  const unsigned bonds = replica.bonds, span = replica.span;
  const unsigned quads = (bonds - 1) / (span * QUAD) + 1;
  Quad* workspace = HOME == IN_MEMORY ? reinterpret_cast<Quad*>(workspaces + row * workspaces_size)
                                      : shared + (HOME == IN_WARP ? 0 : blockDim.x / QUAD);
  const Factors factors = pinned(contact_factors(replica.make, replica.release));
  const Run run = {
      halves(key), halves(replica.stream), factors, span, quads,
      workspace, workspace + span * quads};
  const float* table = tables + replica.table * tables_bonds;
  Quad* own_gaps = reinterpret_cast<Quad*>(gaps + row * gaps_slots);
  recent += row * recent_bonds;

  const unsigned opened = min(min(start, int64(quads * QUAD)) * span, int64(bonds));
  each_bond(run, [&](unsigned bond, float& half_life, float& sum) {
    half_life = bond < opened ? table[bond] : 0;
    sum = bond < bonds ? recent[bond] : 0;
  });
  for (int64 cycle = start; cycle < stop;) {
    const int64 due = next_flush(replica, cycle);
    int64 until = min(due, stop);
    if (cycle < quads * QUAD) {
      open_slot(run, table, bonds, cycle);
      until = cycle + 1;
    }
    if (HOME == IN_MEMORY) cycles_in_memory(run, cycle, until, own_gaps);
    else cycles_in_registers(run, cycle, until, own_gaps);
    cycle = until;
    if (cycle == due) {
      const unsigned kept = cycle > replica.burn_in ? bonds : 0;
      double* half = dwell + (2 * row + (cycle > replica.midpoint)) * dwell_bonds;
      each_bond(run, [&](unsigned bond, float&, float& sum) {
        if (bond < kept) half[bond] += sum;
        sum = 0;
      });
    }
  }
  each_bond(run, [&](unsigned bond, float&, float& sum) {
    if (bond < bonds) recent[bond] = sum;
  });
}
