// Reading a time course off its crossings: see ../sampling.py.

#include "cell.cuh"
#include "clocks.cuh"
#include "intrinsics.cuh"

constexpr double MARGIN = 1.0 / (1 << 21);
constexpr int PASSAGES = 1 + (WITH_DROPS ? DROPS_SO_FAR : TAIL);

// The sample times, and one replica's rows of the arrays.
struct Samples {
  const double* times;
  unsigned count, sites, weighted;  // the last two are the columns of occupied and of weights
  int64* passages;
  int* occupied;
  const int64* weights;
  int64* signal;
};

INLINED double time_of(const Replica& replica, Clock clock) {
  return double(clock.value) + double(clock.error) - replica.delay;
}

INLINED float horizon(const Replica& replica, const Samples& samples) {
  return (samples.times[samples.count - 1] + replica.delay) * (1 + MARGIN);
}

INLINED unsigned samples_before(const Samples& samples, double time, unsigned least) {
  unsigned low = least, high = samples.count;
#pragma unroll 1
  while (low < high) {
    const unsigned middle = low + min(low - least, high - low) / 2;
    if (samples.times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

INLINED unsigned note_passage(const Samples& samples, int column, double time, unsigned least) {
  const unsigned sample = samples_before(samples, time, least);
  if (sample < samples.count) add_to(samples.passages + PASSAGES * sample + column, 1);
  return sample;
}

INLINED void note_stay(const Replica& replica, const Samples& samples, unsigned bond, double time,
                       float& passed, float& due) {
  unsigned first = passed;
  const unsigned sample = samples_before(samples, time, first);
  if (bond < samples.weighted && first < sample) {
    add_to(samples.signal + first, samples.weights[bond]);
    if (sample < samples.count) add_to(samples.signal + sample, -samples.weights[bond]);
  }
#pragma unroll 1
  for (; first < sample && bond > 0 && bond <= samples.sites; ++first) {
    atomicAdd(samples.occupied + int64(first) * samples.sites + (bond - 1), 1);
  }
  passed = sample;
  due = sample == samples.count ? NEVER : (samples.times[sample] + replica.delay) * (1 - MARGIN);
}
