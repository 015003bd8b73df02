// Whether a pair of scouts has met: see ../meeting.py. The pointers are to the first of the pair.

INLINED void compare_pair(Replica* pair, int64 look, float tolerance, const float* gaps,
                          int64 row_size, int64* met) {
  const int positions = pair->bonds - 1;
  if (met[0] || look < positions / (pair->span - 1) + 2 || look > pair->finish) return;
  const int slots = (positions / (pair->span * QUAD) + 1) * QUAD;
  float apart = 0, largest = 0;
#pragma unroll 1
  for (int slot = 0; slot < slots; ++slot) {
    apart = fmaxf(apart, fabsf(gaps[slot] - gaps[row_size + slot]));
    largest = fmaxf(largest, fabsf(gaps[slot]));
  }
  if (apart <= tolerance * largest) met[0] = met[1] = pair[0].finish = pair[1].finish = look;
}
