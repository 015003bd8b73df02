// The rules of BKL's models: see ../rods.py.

struct Ends {
  int64 head, tail, left, right;
};

INLINED int64 bond(const Replica& replica, int64 position, int64 rod) {
  return position - replica.removed * (rod + 1 - replica.particles);
}

INLINED int64 neighbour(const Replica& replica, const Ends& ends, int64 rod) {
  if (replica.ring) return rod < 0 ? ends.tail - 1 : rod == ends.tail ? 0 : rod;
  return rod;
}

INLINED double contacts(const Replica& replica, int64 gap, int64 behind) {
  const double ahead = gap > 1 ? 1 : gap == 1 ? replica.make : 0;
  return ahead * (behind > 0 ? 1 : behind == 0 ? replica.release : 0);
}

// `table` is the replica's own row of the rate tables.
INLINED double rate(const Replica& replica, const float* table, const int64* positions,
                    const Ends& ends, int64 rod) {
  if (rod < ends.head || rod > ends.tail || (rod == ends.tail && replica.ring)) return 0;
  const unsigned mask = replica.capacity - 1, index = rod;
  const int64 here = positions[index & mask], leader = positions[(index - 1) & mask];
  int64 gap = leader - here - replica.size;
  int64 behind = here - positions[(index + 1) & mask] - replica.size;
  if (replica.ring) {
    if (ends.tail == 1) return 1;  // a lone rod makes no contact with itself
    if (rod == 0) gap = positions[ends.tail - 1] + replica.ring - here - replica.size;
    if (rod == ends.tail - 1) behind = here + replica.ring - positions[0] - replica.size;
  } else {
    if (rod == ends.tail) gap = leader - ends.left - replica.need + 1;
    if (rod == ends.head) gap = 2;
    if (rod >= ends.tail - 1) behind = 1;
  }
  double base = 1;
  if (rod == ends.tail) base = replica.alpha;
  else if (here == ends.right) base = replica.beta;
  else if (replica.table >= 0) base = table[bond(replica, here, rod)];
  return base * contacts(replica, gap, behind);
}

// Whether a rod on an open lattice has its follower in contact.
INLINED bool is_touched(const Replica& replica, const int64* positions, const Ends& ends,
                        int64 rod) {
  const int mask = replica.capacity - 1;
  return rod + 1 < ends.tail && positions[rod & mask] - positions[(rod + 1) & mask] == replica.size;
}

// Whether a growing lattice could outgrow its arrays in one more event.
INLINED bool lacks_room(const Replica& replica, const Ends& ends) {
  const bool crowded = ends.tail + 4 > replica.capacity || ends.right > replica.most_sites;
  return replica.most_sites > 0 && crowded;
}

// Update the lattice's ends, and return the rod's position after it enters, hops or exits.
INLINED int64 move(const Replica& replica, Ends& ends, int64 position, int64 rod) {
  if (rod == ends.tail) {
    ++ends.tail;
    return ends.left += replica.removed;
  }
  if (position != ends.right) return position + 1;
  ++ends.head;
  ends.right += replica.added;
  return position;
}
