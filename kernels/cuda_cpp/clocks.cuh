// Crossing times counted from time 0: see ../clocks.py.

constexpr float LEAST_DRAW = 2e-8f;

struct Clock {
  float value, error;
};

INLINED float difference(Clock a, Clock b) { return (a.value - b.value) + (a.error - b.error); }

INLINED Clock ready_at(Clock arrived, Clock freed, float half_life) {
  const Clock later = difference(freed, arrived) > 0 ? freed : arrived;
  return {fmaxf(later.value, -half_life), later.error};
}

INLINED Clock after(Clock clock, float wait) {
  const float term = wait + clock.error, value = clock.value + term;
  return {value, term - (value - clock.value)};
}
