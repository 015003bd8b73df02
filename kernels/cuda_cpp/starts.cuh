// Starting the wavefront with rods on the lattice: see ../starts.py.

struct Bonds {
  int first, last;
};

// The range of a slot's bonds that a rod has to cross. `positions` is the replica's row of starts.
INLINED Bonds bonds_to_open(const Replica& replica, const int* positions, int slot, int64 rod) {
  const int position = rod < replica.particles ? positions[rod] : 0, first = slot * replica.span;
  return {max(first, position), min(first + replica.span, replica.bonds)};
}
