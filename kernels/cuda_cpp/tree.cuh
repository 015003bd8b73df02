// BKL's binary tree of sums: see ../numba_cuda/tree.py.

INLINED unsigned descend(const double* tree, unsigned leaves, double& target) {
  unsigned node = 1;
#pragma unroll 1
  while (node < leaves) {
    const double lower = tree[node *= 2];
    if (target >= lower) target -= lower, ++node;
  }
  return node;
}

// The leaf at which the sum of the rates passes `target`. That becomes how far into its rate it is.
INLINED unsigned choose(const double* tree, unsigned leaves, double& target) {
  unsigned node = descend(tree, leaves, target);
  if (tree[node] == 0) node = descend(tree, leaves, target = 0);
  return node - leaves;
}

INLINED void renew(double* tree, unsigned node) {
  const double* children = tree + 2 * node;
  tree[node] = children[0] + children[1];
}
