// The algorithm of Bortz, Kalos and Lebowitz, one replica to a warp: see ../numba_cuda/bkl.py.

#include "books.cuh"
#include "intrinsics.cuh"
#include "logarithm.cuh"
#include "philox.cuh"
#include "tree.cuh"

INLINED void plant(const Rods& rods, double* tree) {
  const unsigned leaves = rods.replica.capacity;
#pragma unroll 1
  for (unsigned size = leaves; size; size /= 2) {
#pragma unroll 1
    for (unsigned node = size + threadIdx.x; node < 2 * size; node += WARP) {
      if (size == leaves) tree[node] = moves(rods, node - leaves).total;
      else renew(tree, node);
    }
    __syncwarp();
  }
}

INLINED void renew_rates(const Rods& rods, double* tree, unsigned first, unsigned second,
                         unsigned third) {
  const unsigned lane = threadIdx.x, leaves = rods.replica.capacity;
  const unsigned seat = lane == 0 ? first : lane == 1 ? second : third;
  unsigned apart = lane == 0 ? leaves : seat ^ first, node = leaves + seat;
  if (lane > 1) apart = lane == 2 ? min(apart, seat ^ second) : 0;
  if (apart) tree[node] = moves(rods, seat).total;
#pragma unroll 1
  while (node > 1) {
    node /= 2, apart /= 2;
    __syncwarp();
    if (apart) renew(tree, node);
  }
  __syncwarp();
}

INLINED void settle(const Rods& rods, const Books& books, double now) {
  const unsigned seats = rods.replica.capacity;
  if (books.is_open && threadIdx.x == 0) books.dwell[0] += now;
#pragma unroll 1
  for (unsigned seat = threadIdx.x; seat < seats; seat += WARP) book_stay(rods, books, seat, now);
  __syncwarp();
#pragma unroll 1
  for (unsigned seat = threadIdx.x; seat < seats; seat += WARP) books.since[seat] = 0;
  __syncwarp();
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
bkl(const Replica* replicas,
    const double* rates, int64 rates_rows, int64 rates_columns,
    const double* factors, int64 factors_columns,
    uint64 key, int64 stop, int64 resumes,
    const double* times,
    int64* cursors, int64 cursors_columns,
    double* clocks,
    int64* positions, int64 positions_rods,
    double* since, int64 since_rods,
    int* links, int64 links_sides, int64 links_rods,
    int* halted, int64 halted_rods,
    double* flows, int64 flows_halves, int64 flows_columns,
    double* dwell, int64 dwell_halves, int64 dwell_bonds,
    double* contacts, int64 contacts_halves, int64 contacts_bonds,
    double* drops, int64 drops_halves, int64 drops_bonds,
    double* paused, int64 paused_halves, int64 paused_bonds,
    int64* samples, int64 samples_times, int64 samples_columns,
    int64* snapshots, int64 snapshots_times, int64 snapshots_rods,
    int* occupied, int64 occupied_times, int64 occupied_sites,
    const int64* weights, int64 weights_bonds,
    int64* signal, int64 signal_times,
    double* trees, int64 trees_nodes) {
  const int64 row = blockIdx.x;
  const unsigned lane = threadIdx.x;
  const Replica replica = replicas[row];
  int64* cursor = cursors + row * cursors_columns;
  links += row * 2 * links_rods;
  const Rods rods = {replica,
                     rates + replica.table * rates_rows * COLUMNS,
                     factors + replica.table * factors_columns,
                     cursor,
                     positions + row * positions_rods,
                     links + LEADER * links_rods,
                     links + FOLLOWER * links_rods,
                     halted + row * halted_rods};
  double* tree = trees + row * trees_nodes;
  int64 tick = cursor[TICK], sample = cursor[SAMPLE];
  const int64 limit = min(stop, replica.finish);
  double now = clocks[row], due = sample < samples_times ? times[sample] : infinity();
  if (resumes) plant(rods, tree);
  int64 reset = (tick / replica.period + 1) * replica.period;
  while (tick < limit && !lacks_room(rods)) {
    const int64 half = 2 * row + (tick >= replica.midpoint);
    const Books books = {tick >= replica.burn_in,       since + row * since_rods,
                         dwell + half * dwell_bonds,    contacts + half * contacts_bonds,
                         drops + half * drops_bonds,    paused + half * paused_bonds,
                         flows + half * flows_columns};
    const uint4 words = draw(halves(key), halves(replica.stream), (tick + lane) >> 1, 0);
    const bool odd = (tick + lane) & 1;
    const double waits = half_lives(odd ? words.z : words.x) * 0.6931471805599453;
    const double choices = ((odd ? words.w : words.y) + 0.5) * (1 / 4294967296.0);
    const int events = min(min(limit, reset) - tick, int64(WARP));
    tick += events;
    for (int event = 0; event < events; ++event) {
      if (lacks_room(rods)) {
        tick -= events - event;
        break;
      }
      const double total = tree[1];
      if (now * total > CLOCK_RANGE && !samples_times) {
        settle(rods, books, now);
        now = 0;
      }
      const double wait = __shfl_sync(ALL_LANES, waits, event);
      const double then = total > 0 ? now + wait / total : infinity();
      if (then > due) {
        for (; sample < samples_times && then > times[sample]; ++sample) {
          const int64 shot = row * samples_times + sample;
          const int64 profile = max(replica.profile, 0) * occupied_times + sample;
          note(rods, {samples + samples_columns * shot, snapshots + snapshots_rods * shot,
                      occupied + occupied_sites * profile,
                      weights_bonds ? weights + replica.table * weights_bonds : nullptr,
                      signal + row * signal_times + sample});
        }
        if (sample == samples_times) {
          tick = replica.finish;
          break;
        }
        due = times[sample];
      }
      now = then;
      double target = __dmul_rn(__shfl_sync(ALL_LANES, choices, event), total);
      const unsigned seat = choose(tree, replica.capacity, target);
      const unsigned leader = neighbour(rods, LEADER, seat);
      unsigned third = 0;
      __syncwarp();
      if (lane == 0) third = fire(rods, books, seat, target, now);
      __syncwarp();
      renew_rates(rods, tree, leader, seat, __shfl_sync(ALL_LANES, third, 0));
    }
    if (tick == reset) {
      settle(rods, books, now);
      now = 0, reset += replica.period;
    }
  }
  __syncwarp();
  if (lane == 0) {
    cursor[TICK] = tick, cursor[SAMPLE] = sample, clocks[row] = now;
    cursor[FULL] = tick < limit;
  }
}
