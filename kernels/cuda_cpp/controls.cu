// Each replica's controls, one replica to a warp: see ../numba_cuda/controls.py.

#include "intrinsics.cuh"
#include "luck.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
controls(const Replica* replicas,
         const float* tables, int64 tables_bonds,
         const int* groups, int64 groups_bonds,
         const int* reaches, int64 reaches_controls,
         const double* draws, int64 draws_bonds,
         const double* shifts, int64 shifts_slots,
         const double* flows, int64 flows_halves, int64 flows_columns,
         double* controls, int64 controls_controls) {
  const int64 row = blockIdx.x;
  const Replica& replica = replicas[row];
  const float* table = tables + replica.table * tables_bonds;
  groups += replica.table * groups_bonds, reaches += replica.table * reaches_controls;
  draws += row * draws_bonds, shifts += row * shifts_slots, flows += 2 * row * flows_columns;
#pragma unroll 1
  for (int control = 0; control < CONTROLS; ++control) {
    double total = 0;
    for (int bond = threadIdx.x; bond < replica.bonds; bond += WARP) {
      if (groups[bond] == control) total += luck(replica, table, draws, bond);
    }
    for (int slot = threadIdx.x; slot < reaches[control]; slot += WARP) total += shifts[slot];
    total = sum_over_warp(total);
    if (reaches[control] == LUCK_OF_LIVES) total = luck_of_lives(flows, flows + flows_columns);
    if (threadIdx.x == 0) controls[row * controls_controls + control] = total;
  }
}
