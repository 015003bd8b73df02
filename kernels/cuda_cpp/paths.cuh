// The bonds that each rod of a time course has to cross: see ../paths.py.

// `positions` is the replica's row of starts.
INLINED int first_bond(const Replica& replica, const int* positions, int64 rod) {
  return rod < replica.particles ? positions[rod] : 0;
}

INLINED int64 last_bond(const Replica& replica, int64 rod) {
  return replica.last + replica.added * rod;
}

INLINED int64 head_in(const Replica& replica, int64 cycle) {
  const int64 behind = cycle * replica.span - replica.last;
  return behind > 0 ? (behind - 1) / (replica.span + replica.added) + 1 : 0;
}

INLINED bool leaves(const Replica& replica, int64 rod, int64 cycle) {
  return last_bond(replica, rod) < (cycle - rod + 1) * replica.span;
}

INLINED bool opens_bonds(const Replica& replica, const int* positions, int64 rod, int slot) {
  const int first = slot * replica.span;
  return first < first_bond(replica, positions, rod - 1) &&
         first_bond(replica, positions, rod) < first + replica.span;
}

INLINED float half_life_of(const Replica& replica, const float* table, int first, int64 last,
                           int bond) {
  if (bond < first || bond > last) return 0;
  return table[bond == last ? replica.bonds - 1 : min(bond, replica.bonds - 2)];
}
