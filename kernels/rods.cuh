// The rules of BKL's models: see rods.py.

struct Ends {
  int64 head, tail, left, right;
};

INLINED int64 bond(const Replica& me, int64 position, int64 rod) {
  return position - me.removed * (rod + 1);
}

INLINED int64 neighbour(const Replica& me, const Ends& ends, int64 rod) {
  if (me.ring) return rod < 0 ? ends.tail - 1 : rod == ends.tail ? 0 : rod;
  return rod;
}

INLINED double contacts(const Replica& me, int64 gap, int64 behind) {
  return (gap > 1 ? 1 : gap == 1 ? me.make : 0) * (behind > 0 ? 1 : behind == 0 ? me.release : 0);
}

// `table` is the replica's own row of the rate tables.
INLINED double rate(const Replica& me, const float* table, const int64* positions, const Ends& ends,
                    int64 rod) {
  if (rod < ends.head || rod > ends.tail || (rod == ends.tail && me.ring)) return 0;
  const unsigned mask = me.capacity - 1, index = rod;
  const int64 here = positions[index & mask], leader = positions[(index - 1) & mask];
  int64 gap = leader - here - me.size, behind = here - positions[(index + 1) & mask] - me.size;
  if (me.ring) {
    if (ends.tail == 1) return 1;  // a lone rod makes no contact with itself
    if (rod == 0) gap = positions[ends.tail - 1] + me.ring - here - me.size;
    if (rod == ends.tail - 1) behind = here + me.ring - positions[0] - me.size;
  } else {
    if (rod == ends.tail) gap = leader - ends.left - me.need + 1;
    if (rod == ends.head) gap = 2;
    if (rod >= ends.tail - 1) behind = 1;
  }
  double base = 1;
  if (rod == ends.tail) base = me.alpha;
  else if (here == ends.right) base = me.beta;
  else if (me.table >= 0) base = table[bond(me, here, rod)];
  return base * contacts(me, gap, behind);
}

// Update the lattice's ends, and return the rod's position after it enters, hops or exits.
INLINED int64 move(const Replica& me, Ends& ends, int64 position, int64 rod) {
  if (rod == ends.tail) {
    ++ends.tail;
    return ends.left += me.removed;
  }
  if (position != ends.right) return position + 1;
  ++ends.head;
  ends.right += me.added;
  return position;
}
