// The algorithm of Bortz, Kalos and Lebowitz, one replica to a warp: see bkl_cuda.py.

INLINED int64 rod_at(const Replica& me, const Ends& ends, unsigned leaf) {
  return ends.head + ((leaf - unsigned(ends.head)) & (me.capacity - 1));
}

INLINED double refresh(const Replica& me, const float* table, const int64* positions,
                       const Ends& ends, double* tree, unsigned group) {
  const unsigned leaf = group * WARP + threadIdx.x;
  double value = 0;
  if (leaf < me.capacity) value = rate(me, table, positions, ends, rod_at(me, ends, leaf));
  return update(tree, me.capacity, group, value);
}

INLINED void record(const Replica& me, const Ends& ends, const int64* positions, int64* sample,
                    int64* frame) {
  if (threadIdx.x == 0) sample[0] = ends.head, sample[1] = ends.tail;
  if (!me.filmed) return;
#pragma unroll 1
  for (int64 rod = ends.head + threadIdx.x; rod < ends.tail; rod += WARP) {
    frame[rod - ends.head] = positions[rod & (me.capacity - 1)];
  }
}

INLINED void settle(const Replica& me, const Ends& ends, double now, bool measured,
                    const int64* positions, double* since, double* dwell) {
  if (measured && threadIdx.x == 0) dwell[0] += now;
#pragma unroll 1
  for (int64 rod = ends.head + threadIdx.x; rod < ends.tail; rod += WARP) {
    const unsigned leaf = rod & (me.capacity - 1);
    if (measured && me.bonds > 1) dwell[bond(me, positions[leaf], rod)] += now - since[leaf];
    since[leaf] = 0;
  }
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
bkl(const Replica* replicas, const float* tables, int64 table_width, uint64 key, int64 stop,
    int64 planted, const double* times, int64* cursors, int64, double* clocks, int64* positions,
    int64 room, double* since, int64, double* all_dwell, int64, int64 width, int64* samples,
    int64 count, int64, int64* film, int64, int64 frame, double* tree, int64 tree_width) {
  const int64 row = blockIdx.x;
  const unsigned lane = threadIdx.x;
  const Replica me = replicas[row];
  int64* cursor = cursors + row * CURSOR;
  int64 tick = cursor[TICK], sample = cursor[SAMPLE];
  const int64 limit = min(stop, me.finish);
  const float* table = tables + max(me.table, 0) * table_width;
  positions += row * room, since += row * room, tree += row * tree_width;
  Ends ends = {cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]};
  const unsigned leaves = me.capacity, top = top_size(leaves);

  double now = clocks[row], total = 0, due = sample < count ? times[sample] : infinity();
#pragma unroll 1
  for (int64 rod = planted ? ends.tail : ends.head / WARP * WARP; rod <= ends.tail; rod += WARP) {
    total = refresh(me, table, positions, ends, tree, (rod & (leaves - 1)) / WARP);
  }
  int64 reset = (tick / me.period + 1) * me.period;
  while (tick < limit) {
    const bool profiled = tick >= me.burn_in && me.bonds > 1;
    double* dwell = all_dwell + (2 * row + (tick >= me.midpoint)) * width;
    const uint4 words = draw(halves(key), halves(me.stream), (tick + lane) >> 1, 0);
    const bool odd = (tick + lane) & 1;
    const double waits = half_lives(odd ? words.z : words.x) * 0.6931471805599453;
    const double choices = ((odd ? words.w : words.y) + 0.5) * (1 / 4294967296.0);
    const int events = min(min(limit, reset) - tick, int64(WARP));
    tick += events;
    for (int event = 0; event < events; ++event) {
      const double wait = __shfl_sync(ALL_LANES, waits, event);
      const double then = total > 0 ? now + wait / total : infinity();
      if (then > due) {
        for (; sample < count && then > times[sample]; ++sample) {
          const int64 shot = row * count + sample;
          record(me, ends, positions, samples + 2 * shot, film + frame * shot);
        }
        if (sample == count) {
          tick = me.finish;
          break;
        }
        due = times[sample];
      }
      now = then;
      const double target = __dmul_rn(__shfl_sync(ALL_LANES, choices, event), total);
      const unsigned leaf = choose(tree, top, leaves, target);
      const int64 rod = rod_at(me, ends, leaf), position = positions[leaf];
      const bool enters = rod == ends.tail;
      if (enters && rod - ends.head + 4 > leaves) {
        if (lane == 0) cursor[FULL] = 1;
        tick = me.finish;
        break;
      }
      const int64 moved = move(me, ends, position, rod);
      __syncwarp();
      if (lane == 0) {
        if (profiled && !enters) dwell[bond(me, position, rod)] += now - since[leaf];
        since[leaf] = now, positions[leaf] = moved;
      }
      __syncwarp();
      const unsigned own = leaf / WARP;
      const unsigned last = (neighbour(me, ends, rod + 1) & (leaves - 1)) / WARP;
      unsigned group = (neighbour(me, ends, rod - 1) & (leaves - 1)) / WARP;
      for (bool passed = false;; group = passed ? last : own) {
        total = refresh(me, table, positions, ends, tree, group);
        passed |= group == own;
        if (passed && group == last) break;
      }
    }
    if (tick == reset) {
      settle(me, ends, now, tick > me.burn_in, positions, since, dwell);
      now = 0, reset += me.period;
    }
  }
  __syncwarp();
  if (lane == 0) {
    cursor[HEAD] = ends.head, cursor[TAIL] = ends.tail;
    cursor[LEFT] = ends.left, cursor[RIGHT] = ends.right;
    cursor[TICK] = tick, cursor[SAMPLE] = sample, clocks[row] = now;
  }
}
