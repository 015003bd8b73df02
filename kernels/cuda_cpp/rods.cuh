// The rules of BKL's models: see ../rods.py.

constexpr int COLUMNS = WITH_EXTRAS ? ATTACH_UP_TO + 1 : 1;  // of the rates

struct Rods {
  Replica replica;
  const double *rates, *factors;
  int64 *cursor, *positions;
  int *leaders, *followers, *halted;
};

struct Moves {
  double hop, back, drop, flip, total;  // `flip` is to pause, or to end a pause
};

struct Landings {
  int64 low, high;
  double first, most, all;
};

INLINED unsigned neighbour(const Rods& rods, int side, unsigned seat) {
  if (WITH_EXTRAS) return (side == LEADER ? rods.leaders : rods.followers)[seat];
  const unsigned last = (rods.replica.ring ? rods.replica.particles : rods.replica.capacity) - 1;
  return side == LEADER ? min(seat - 1, last) : seat == last ? 0 : seat + 1;
}

INLINED int64 bond(const Rods& rods, unsigned seat) {
  const Replica& replica = rods.replica;
  int64 position = rods.positions[seat];
  if (!WITH_EXTRAS) {
    const int64 head = rods.cursor[HEAD];
    const int64 rod = head + ((seat - unsigned(head)) & (replica.capacity - 1));
    position -= replica.removed * (rod + 1 - replica.particles);
  }
  if (position <= 0) return 0;
  return replica.lap ? uint64(position - 1) % unsigned(replica.lap) + 1 : position;
}

INLINED unsigned room(const Rods& rods, int64 ahead, int64 behind) {
  const int64 gap = ahead - behind - rods.replica.size;
  return min(uint64(gap < 0 ? gap + rods.replica.ring : gap), 2ULL);
}

INLINED const double* rates_at(const Rods& rods, int64 position, int64 bond) {
  const int last = rods.replica.last;
  return rods.rates + COLUMNS * (position == rods.cursor[RIGHT] ? last : min(bond, last - 1LL));
}

INLINED double attach_up_to(const Rods& rods, int64 position) {
  const int64 row = min(position, rods.replica.last - 1LL);
  const double* rates = rods.rates + COLUMNS * row;
  return rates[ATTACH_UP_TO] + __dmul_rn(position - row, rates[ATTACH]);
}

INLINED Landings landings(const Rods& rods, unsigned seat) {
  const Replica& replica = rods.replica;
  const int64 here = rods.positions[seat], leader = rods.positions[neighbour(rods, LEADER, seat)];
  const int64 low = max(here + replica.size, int64(1));
  const int64 high = leader == VACANT ? rods.cursor[RIGHT] : leader - replica.size;
  if (high < low || !replica.attaches) return {low, high, 0, 0, 0};
  const double first = __dmul_rn(rates_at(rods, low, low)[ATTACH], here > 0 ? replica.make : 1);
  double last = high == low ? first : rates_at(rods, high, high)[ATTACH];
  last = __dmul_rn(last, leader == VACANT ? 1 : replica.make);
  if (high == low) return {low, high, last, last, last};
  const double most = first + (attach_up_to(rods, high - 1) - attach_up_to(rods, low));
  return {low, high, first, most, most + last};
}

INLINED double dropping(const Rods& rods, const double* rates, unsigned ahead, unsigned behind) {
  double base = rates[DROP_OFF], breaking = 1;
  if (behind == 0) base += rates[DROP_OFF_HIT], breaking = rods.replica.release;
  if (ahead == 0) base += rates[DROP_OFF_BLOCKED], breaking *= rods.replica.release;
  return __dmul_rn(base, breaking);
}

INLINED double drop_rate(const Rods& rods, unsigned seat) {
  const int64 here = rods.positions[seat];
  const unsigned ahead = room(rods, rods.positions[neighbour(rods, LEADER, seat)], here);
  const unsigned behind = room(rods, here, rods.positions[neighbour(rods, FOLLOWER, seat)]);
  return dropping(rods, rates_at(rods, here, here), ahead, behind);
}

INLINED Moves moves(const Rods& rods, unsigned seat) {
  const Replica& replica = rods.replica;
  int64 here = rods.positions[seat];
  if (here == VACANT) return {};
  const unsigned behind = room(rods, here, rods.positions[neighbour(rods, FOLLOWER, seat)]);
  const double *rates = rates_at(rods, here, bond(rods, seat)), *factors = rods.factors;
  const int64 leader = rods.positions[neighbour(rods, LEADER, seat)];
  if (here == WAITING && leader != VACANT) {
    here = min(rods.cursor[LEFT] + replica.need - 1, leader) - replica.size;
  }
  const unsigned ahead = room(rods, leader, here);
  double hop = __dmul_rn(rates[HOP], factors[ahead + 3 * (behind == 0)]);
  if (!WITH_EXTRAS) return {hop, hop, hop, hop, hop};

  const bool is_halted = rods.halted[seat];
  double back = hop + __dmul_rn(rates[BACKWARD], factors[behind + 3 * (ahead == 0)]);
  if (is_halted) hop = back = 0;
  const double drop = back + dropping(rods, rates, ahead, behind);
  const double flip = drop + rates[is_halted ? UNPAUSE : PAUSE];
  return {hop, back, drop, flip, flip + landings(rods, seat).all};
}

// Whether a growing lattice could outgrow its arrays in one more event.
INLINED bool lacks_room(const Rods& rods) {
  const Replica& replica = rods.replica;
  return replica.most_sites > 0 &&
         (rods.cursor[TAIL] + 4 > replica.capacity || rods.cursor[RIGHT] > replica.most_sites);
}

INLINED void reseat(const Rods& rods, unsigned seat, unsigned leader) {
  const unsigned ahead = rods.leaders[seat], behind = rods.followers[seat];
  rods.followers[ahead] = behind, rods.leaders[behind] = ahead;
  const unsigned next = rods.followers[leader];
  rods.leaders[seat] = leader, rods.followers[seat] = next;
  rods.followers[leader] = rods.leaders[next] = seat;
}

INLINED void hop(const Rods& rods, unsigned seat, unsigned follower) {
  int64 *cursor = rods.cursor, &here = rods.positions[seat];
  if (here == WAITING) {
    ++cursor[TAIL];
    here = cursor[LEFT] += rods.replica.removed;
    rods.positions[follower] = WAITING;
    if (WITH_EXTRAS) cursor[ENTRY_SEAT] = follower;
  } else if (here == cursor[RIGHT]) {
    ++cursor[HEAD];
    cursor[RIGHT] += rods.replica.added;
    here = VACANT;
  } else {
    ++here;
  }
}

INLINED unsigned land(const Rods& rods, unsigned seat, double target) {
  const Landings found = landings(rods, seat);
  int64 low = found.low, high = found.high;
  if (target < found.first) {
    high = low;
  } else if (target < found.most) {
    target += attach_up_to(rods, low) - found.first;
#pragma unroll 1
    for (++low, --high; low < high;) {
      const int64 middle = (low + high) / 2;
      if (target < attach_up_to(rods, middle)) high = middle;
      else low = middle + 1;
    }
  }
  const unsigned landed = rods.followers[rods.cursor[ENTRY_SEAT]];
  reseat(rods, landed, rods.leaders[seat]);
  rods.positions[landed] = high;
  ++rods.cursor[LANDED];
  return landed;
}

// Make the move in whose rate `target` lies, and return the third seat whose rate that changes.
INLINED unsigned make_move(const Rods& rods, unsigned seat, const Moves& rates, double target) {
  const unsigned follower = neighbour(rods, FOLLOWER, seat);
  target = fmin(target, rates.total * (1 - 1.0 / (1LL << 50)));
  if (!WITH_EXTRAS || target < rates.hop) {
    hop(rods, seat, follower);
  } else if (target < rates.back) {
    --rods.positions[seat];
  } else if (target < rates.drop) {
    rods.positions[seat] = VACANT, rods.halted[seat] = 0;
    reseat(rods, seat, rods.cursor[ENTRY_SEAT]);
    ++rods.cursor[DROPPED];
  } else if (target < rates.flip) {
    rods.halted[seat] ^= 1;
  } else {
    return land(rods, seat, target - rates.flip);
  }
  return follower;
}
