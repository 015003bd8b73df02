// What BKL writes down of its rods: see ../books.py.

#include "intrinsics.cuh"
#include "rods.cuh"

struct Books {
  bool is_open;
  double *since, *dwell, *contacts, *drops, *paused, *flows;
};

// The rows of one sample time. Without a signal there are no weights.
struct Notes {
  int64 *sample, *snapshot;
  int* occupied;
  const int64* weights;
  int64* signal;
};

INLINED void book_contact(const Rods& rods, const Books& books, unsigned seat, double now) {
  const unsigned leader = neighbour(rods, LEADER, seat);
  const int64 here = rods.positions[seat];
  if (WITH_CONTACTS && here > 0 && room(rods, rods.positions[leader], here) == 0) {
    books.contacts[bond(rods, seat)] += now - fmax(books.since[seat], books.since[leader]);
  }
}

INLINED void book_stay(const Rods& rods, const Books& books, unsigned seat, double now) {
  if (!books.is_open || rods.replica.bonds == 1 || rods.positions[seat] <= 0) return;
  const int64 here = bond(rods, seat);
  const double stay = now - books.since[seat];
  books.dwell[here] += stay;
  if (WITH_PAUSED && rods.halted[seat]) books.paused[here] += stay;
  if (WITH_DROPS) books.drops[here] += __dmul_rn(stay, drop_rate(rods, seat));
  book_contact(rods, books, seat, now);
}

INLINED void end_stay(const Rods& rods, const Books& books, unsigned seat, double now) {
  book_stay(rods, books, seat, now);
  if (books.is_open && rods.replica.bonds > 1) {
    book_contact(rods, books, neighbour(rods, FOLLOWER, seat), now);
  }
  books.since[seat] = now;
}

INLINED void book_chances(const Rods& rods, const Books& books, unsigned seat, const Moves& rates) {
  const int64 here = rods.positions[seat];
  if (rods.replica.ring) {
    const double net = rates.hop - (rates.back - rates.hop);
    books.flows[EXIT_FLOW] += net / (rates.total * rods.replica.period);
  } else if (here == WAITING || here == rods.cursor[RIGHT]) {
    books.flows[here == WAITING ? ENTRY_FLOW : EXIT_FLOW] += rates.hop / rates.total;
  }
}

INLINED unsigned fire(const Rods& rods, const Books& books, unsigned seat, double target,
                      double now) {
  const Moves rates = WITH_EXTRAS ? moves(rods, seat) : Moves{};
  end_stay(rods, books, seat, now);
  if (WITH_DROPS) end_stay(rods, books, neighbour(rods, LEADER, seat), now);
  if (WITH_DROPS) end_stay(rods, books, neighbour(rods, FOLLOWER, seat), now);
  if (books.is_open && WITH_EXTRAS) book_chances(rods, books, seat, rates);
  const int64 landed = WITH_EXTRAS ? rods.cursor[LANDED] : 0;
  const unsigned third = make_move(rods, seat, rates, target);
  if (WITH_EXTRAS && rods.cursor[LANDED] > landed) books.since[third] = now;
  return third;
}

INLINED void note(const Rods& rods, const Notes& notes) {
  const Replica& replica = rods.replica;
  const int64* cursor = rods.cursor;
  if (threadIdx.x == 0 && !replica.ring) {
    notes.sample[HEAD] = cursor[HEAD], notes.sample[TAIL] = cursor[TAIL];
    if (WITH_EXTRAS) notes.sample[DROPS_SO_FAR] = cursor[DROPPED];
    if (WITH_EXTRAS) notes.sample[LANDINGS_SO_FAR] = cursor[LANDED];
  }
  if (!(replica.takes_snapshots || replica.profile >= 0 || notes.weights || replica.ring)) return;
  uint64 travelled = 0;  // it may wrap around
  int64 signal = 0;
#pragma unroll 1
  for (unsigned seat = threadIdx.x; seat < replica.capacity; seat += WARP) {
    const int64 here = rods.positions[seat];
    if (here <= 0) continue;
    const int64 position = bond(rods, seat), shown = replica.ring ? position : here;
    travelled += here;
    if (replica.takes_snapshots) {
      notes.snapshot[seat] = WITH_EXTRAS && rods.halted[seat] ? -shown : shown;
    }
    if (replica.profile >= 0) atomicAdd(notes.occupied + position - 1, 1);
    if (notes.weights) signal += notes.weights[position];
  }
  if (notes.weights) add_to(notes.signal, signal);
  if (replica.ring) add_to(notes.sample + HEAD, travelled);
}
