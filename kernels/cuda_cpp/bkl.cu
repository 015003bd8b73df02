// The algorithm of Bortz, Kalos and Lebowitz, one replica to a warp: see ../numba_cuda/bkl.py.

#include "logarithm.cuh"
#include "philox.cuh"
#include "rods.cuh"
#include "tree.cuh"

INLINED int64 rod_at(const Replica& replica, const Ends& ends, unsigned leaf) {
  return ends.head + ((leaf - unsigned(ends.head)) & (replica.capacity - 1));
}

INLINED double refresh(const Replica& replica, const float* table, const int64* positions,
                       const Ends& ends, double* tree, unsigned group) {
  const unsigned leaf = group * WARP + threadIdx.x;
  double value = 0;
  if (leaf < replica.capacity) {
    value = rate(replica, table, positions, ends, rod_at(replica, ends, leaf));
  }
  return update(tree, replica.capacity, group, value);
}

INLINED void record(const Replica& replica, const Ends& ends, const int64* positions, int64* sample,
                    int64* snapshot, int* occupied) {
  if (threadIdx.x == 0) sample[HEAD] = ends.head, sample[TAIL] = ends.tail;
  if (!replica.takes_snapshots && replica.profile < 0) return;
#pragma unroll 1
  for (int64 rod = ends.head + threadIdx.x; rod < ends.tail; rod += WARP) {
    const int64 position = positions[rod & (replica.capacity - 1)];
    if (replica.takes_snapshots) snapshot[rod - ends.head] = position;
    if (replica.profile >= 0) atomicAdd(occupied + bond(replica, position, rod) - 1, 1);
  }
}

INLINED void settle(const Replica& replica, const Ends& ends, double now, bool measured,
                    const int64* positions, double* since, double* dwell, double* contacts) {
  if (measured && threadIdx.x == 0) dwell[0] += now;
#pragma unroll 1
  for (int64 rod = ends.head + threadIdx.x; rod < ends.tail; rod += WARP) {
    const unsigned leaf = rod & (replica.capacity - 1);
    if (measured && replica.bonds > 1) {
      const unsigned here = bond(replica, positions[leaf], rod);
      const double stay = now - since[leaf];
      dwell[here] += stay;
      if (WITH_CONTACTS && rod > ends.head && is_touched(replica, positions, ends, rod - 1)) {
        contacts[here] += stay;
      }
    }
    since[leaf] = 0;
  }
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
bkl(const Replica* replicas,
    const float* tables, int64 tables_bonds,
    uint64 key, int64 stop, int64 resumes,
    const double* times,
    int64* cursors, int64 cursors_columns,
    double* clocks,
    int64* positions, int64 positions_rods,
    double* since, int64 since_rods,
    double* dwell, int64 dwell_halves, int64 dwell_bonds,
    double* contacts, int64 contacts_halves, int64 contacts_bonds,
    int64* samples, int64 samples_times, int64 samples_columns,
    int64* snapshots, int64 snapshots_times, int64 snapshots_rods,
    int* occupied, int64 occupied_times, int64 occupied_sites,
    double* trees, int64 trees_nodes) {
  const int64 row = blockIdx.x;
  const unsigned lane = threadIdx.x;
  const Replica replica = replicas[row];
  int64* cursor = cursors + row * CURSOR;
  int64 tick = cursor[TICK], sample = cursor[SAMPLE];
  const int64 limit = min(stop, replica.finish);
  const float* table = tables + max(replica.table, 0) * tables_bonds;
  positions += row * positions_rods, since += row * since_rods;
  double* tree = trees + row * trees_nodes;
  Ends ends = {cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]};
  const unsigned leaves = replica.capacity, top = top_size(leaves);

  double now = clocks[row], total = 0, due = sample < samples_times ? times[sample] : infinity();
#pragma unroll 1
  for (int64 rod = resumes ? ends.head / WARP * WARP : ends.tail; rod <= ends.tail; rod += WARP) {
    total = refresh(replica, table, positions, ends, tree, (rod & (leaves - 1)) / WARP);
  }
  int64 reset = (tick / replica.period + 1) * replica.period;
  while (tick < limit && !lacks_room(replica, ends)) {
    const bool measured = tick >= replica.burn_in, profiled = measured && replica.bonds > 1;
    const int64 half_row = 2 * row + (tick >= replica.midpoint);
    double* half = dwell + half_row * dwell_bonds;
    double* touching = contacts + half_row * contacts_bonds;
    const uint4 words = draw(halves(key), halves(replica.stream), (tick + lane) >> 1, 0);
    const bool odd = (tick + lane) & 1;
    const double waits = half_lives(odd ? words.z : words.x) * 0.6931471805599453;
    const double choices = ((odd ? words.w : words.y) + 0.5) * (1 / 4294967296.0);
    const int events = min(min(limit, reset) - tick, int64(WARP));
    tick += events;
    for (int event = 0; event < events; ++event) {
      if (lacks_room(replica, ends)) {
        tick -= events - event;
        break;
      }
      if (now * total > CLOCK_RANGE && !samples_times) {
        settle(replica, ends, now, measured, positions, since, half, touching);
        now = 0;
      }
      const double wait = __shfl_sync(ALL_LANES, waits, event);
      const double then = total > 0 ? now + wait / total : infinity();
      if (then > due) {
        for (; sample < samples_times && then > times[sample]; ++sample) {
          const int64 shot = row * samples_times + sample;
          const int64 profile = max(replica.profile, 0) * occupied_times + sample;
          record(replica, ends, positions, samples + 2 * shot, snapshots + snapshots_rods * shot,
                 occupied + occupied_sites * profile);
        }
        if (sample == samples_times) {
          tick = replica.finish;
          break;
        }
        due = times[sample];
      }
      now = then;
      const double target = __dmul_rn(__shfl_sync(ALL_LANES, choices, event), total);
      const unsigned leaf = choose(tree, top, leaves, target);
      const int64 rod = rod_at(replica, ends, leaf), position = positions[leaf];
      const bool enters = rod == ends.tail;
      const int64 moved = move(replica, ends, position, rod);
      __syncwarp();
      if (lane == 0) {
        if (profiled && !enters) {
          const unsigned here = bond(replica, position, rod);
          half[here] += now - since[leaf];
          if (WITH_CONTACTS && is_touched(replica, positions, ends, rod)) {
            const unsigned behind = here - replica.size - replica.removed;
            touching[behind] += now - since[(leaf + 1) & (leaves - 1)];
          }
        }
        since[leaf] = now, positions[leaf] = moved;
      }
      __syncwarp();
      const unsigned own = leaf / WARP;
      const unsigned last = (neighbour(replica, ends, rod + 1) & (leaves - 1)) / WARP;
      unsigned group = (neighbour(replica, ends, rod - 1) & (leaves - 1)) / WARP;
      for (bool passed = false;; group = passed ? last : own) {
        total = refresh(replica, table, positions, ends, tree, group);
        passed |= group == own;
        if (passed && group == last) break;
      }
    }
    if (tick == reset) {
      settle(replica, ends, now, measured, positions, since, half, touching);
      now = 0, reset += replica.period;
    }
  }
  __syncwarp();
  if (lane == 0) {
    cursor[HEAD] = ends.head, cursor[TAIL] = ends.tail;
    cursor[LEFT] = ends.left, cursor[RIGHT] = ends.right;
    cursor[TICK] = tick, cursor[SAMPLE] = sample, clocks[row] = now;
    cursor[FULL] = tick < limit;
  }
}
