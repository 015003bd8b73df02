// Reading a time course off its crossings: see ../sampling.py.

#include "cell.cuh"
#include "clocks.cuh"

constexpr double MARGIN = 1.0 / (1 << 21);
constexpr int PASSAGES = 1 + (WITH_DROPS ? DROPS_SO_FAR : TAIL);

// The sample times, and one replica's rows of passages and of occupied.
struct Samples {
  const double* times;
  unsigned count, sites;
  int64* passages;
  int* occupied;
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
  for (unsigned middle = low; low < high; middle = (low + high) / 2) {
    if (samples.times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

INLINED unsigned note_passage(const Samples& samples, int column, double time, unsigned least) {
  const unsigned sample = samples_before(samples, time, least);
  if (sample < samples.count) {
    atomicAdd(reinterpret_cast<uint64*>(samples.passages) + PASSAGES * sample + column, 1);
  }
  return sample;
}

INLINED void note_stay(const Replica& replica, const Samples& samples, unsigned bond, double time,
                       float& passed, float& due) {
  unsigned sample = passed;
  if (bond == 0 || bond > samples.sites) sample = samples_before(samples, time, sample);
#pragma unroll 1
  for (; sample < samples.count && samples.times[sample] < time; ++sample) {
    atomicAdd(samples.occupied + int64(sample) * samples.sites + (bond - 1), 1);
  }
  passed = sample;
  due = sample == samples.count ? NEVER : (samples.times[sample] + replica.delay) * (1 - MARGIN);
}
