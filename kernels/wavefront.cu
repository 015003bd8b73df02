// The wavefront, one replica to a block: see wavefront_cuda.py.

struct Run {
  uint2 key, stream;
  Factors factors;
  unsigned span, quads;
  Quad *lives, *sums;  // [wave, quad]
};

// The same numbers, shuffled: else the assembler rounds them from float64 in every wave.
INLINED Factors pinned(Factors factors) {
#pragma unroll
  for (float& each : factors.of) each = KIND == FREE ? each : __shfl_sync(ALL_LANES, each, 0);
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
  Quad gaps = {}, lives = {};
  if (active) gaps = all_gaps[quad];
  for (int64 cycle = start; cycle < stop; ++cycle) {
    float none = 0;
    gaps = move_up(gaps, none);
#pragma unroll 1
    for (unsigned wave = 0; wave < run.span; ++wave) {
      const unsigned index = wave * run.quads + quad;
      if (active) lives = run.lives[index];
      Quad waits = bare_waits(draw(run.key, run.stream, cycle, quad * run.span + wave), lives);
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
                    load_if(run, run.lives + wave * run.quads, quad));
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
        visit(bond, run.lives[index][cell], run.sums[index][cell]);
      }
    }
  }
}

INLINED void open_slot(const Run& run, const float* table, unsigned bonds, unsigned slot) {
  if (slot / QUAD % blockDim.x != threadIdx.x) return;
#pragma unroll 1
  for (unsigned wave = 0; wave < run.span && slot * run.span + wave < bonds; ++wave) {
    run.lives[wave * run.quads + slot / QUAD][slot % QUAD] = table[slot * run.span + wave];
  }
}

INLINED int64 next_flush(const Replica& me, int64 cycle) {
  const int64 mark =
      cycle < me.burn_in ? me.burn_in : cycle < me.midpoint ? me.midpoint : me.finish;
  return min(mark, (cycle | (FLUSH - 1)) + 1);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
wavefront(const Replica* replicas, const float* tables, int64 table_width, uint64 key, int64 start,
          int64 stop, float* gaps, int64 slots, float* recent, int64 width, double* dwell, int64,
          int64, float* work, int64 work_width) {
  const int64 row = blockIdx.x;
  const Replica& me = replicas[row];
  stop = min(stop, me.finish);
  if (start >= stop) return;
  const unsigned bonds = me.bonds, span = me.span, quads = (bonds - 1) / (span * QUAD) + 1;
  Quad* sheet = HOME == IN_MEMORY ? reinterpret_cast<Quad*>(work + row * work_width)
                                  : shared + (HOME == IN_WARP ? 0 : blockDim.x / QUAD);
  const Factors factors = pinned(contact_factors(me.make, me.release));
  const Run run = {
      halves(key), halves(me.stream), factors, span, quads, sheet, sheet + span * quads};
  const float* table = tables + me.table * table_width;
  Quad* my_gaps = reinterpret_cast<Quad*>(gaps + row * slots);
  recent += row * width;

  const unsigned opened = min(min(start, int64(quads * QUAD)) * span, int64(bonds));
  each_bond(run, [&](unsigned bond, float& life, float& sum) {
    life = bond < opened ? table[bond] : 0;
    sum = bond < bonds ? recent[bond] : 0;
  });
  for (int64 cycle = start; cycle < stop;) {
    const int64 due = next_flush(me, cycle);
    int64 until = min(due, stop);
    if (cycle < quads * QUAD) {
      open_slot(run, table, bonds, cycle);
      until = cycle + 1;
    }
    if (HOME == IN_MEMORY) cycles_in_memory(run, cycle, until, my_gaps);
    else cycles_in_registers(run, cycle, until, my_gaps);
    cycle = until;
    if (cycle == due) {
      const unsigned kept = cycle > me.burn_in ? bonds : 0;
      double* half = dwell + (2 * row + (cycle > me.midpoint)) * width;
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
