// A cell of a wave at v = 0, if rods drop off or pause: see ../fate.py.

#include "clocks.cuh"
#include "philox.cuh"
#include "wave.cuh"

constexpr bool IS_FATED = WITH_DROPS || WITH_PAUSED;
constexpr float LN2 = 0.6931471805599453f, MEAN = 1 / 0.6931471805599453, TINY = 1e-30f;
constexpr unsigned SECOND_WAITS = 1u << 31, LIVES = 1u << 30;

struct Site {
  float drop, drop_blocked, longer, chance, more_chance, switching, share, lasting;
};

struct Fate {
  float wait, dwell, contacts, draws, drops, paused, life;
};

// A quad of each of the numbers of a Site.
struct Sites {
  Quad quads[sizeof(Site) / sizeof(float)];

  __device__ Sites(const Quad* sites, unsigned row_quads, unsigned index) {
#pragma unroll
    for (unsigned number = 0; number < sizeof(Site) / sizeof(float); ++number) {
      quads[number] = sites[number * row_quads + index];
    }
  }

  __device__ Site operator[](int cell) const {
    return {quads[0][cell], quads[1][cell], quads[2][cell], quads[3][cell],
            quads[4][cell], quads[5][cell], quads[6][cell], quads[7][cell]};
  }
};

template <class Run>
INLINED uint4 draw_other(const Run& run, unsigned flipped, int64 cycle, unsigned place) {
  return draw(run.key, make_uint2(run.stream.x, run.stream.y ^ flipped), cycle, place);
}

template <class Run>
INLINED float new_life(const Run& run, int64 cycle) {
  return __fmul_rn(fmaxf(half_lives(draw_other(run, LIVES, cycle, 0).x), LEAST_DRAW), LN2);
}

template <class Run>
INLINED Quad second_draws(const Run& run, int64 cycle, unsigned wave, unsigned quad) {
  const uint4 words = draw_other(run, SECOND_WAITS, cycle, quad * run.span + wave);
  return {uniform(words.x), uniform(words.y), uniform(words.z), uniform(words.w)};
}

INLINED float saturation(float x) {
  x = fminf(x, 20) / 32;
  const float series = fmaf(fmaf(fmaf(x, 1.0f / 120, -1.0f / 24), x, 1.0f / 6), x, -0.5f);
  float found = __fmul_rn(x, fmaf(series, x, 1));
#pragma unroll
  for (int doubling = 0; doubling < 5; ++doubling) found = __fmul_rn(found, 2 - found);
  return found;
}

INLINED Fate fate(const Site& site, float half_life, float blocked, float drawn, float chosen,
                  float life, float behind) {
  float held = blocked, left = life, luck = drawn - MEAN, until = 0, settled = 0;
  if (WITH_DROPS) {
    left = fmaf(-blocked, site.drop_blocked, life);
    until = left / fmaxf(site.drop, TINY);
    until = fmaxf(until, life / fmaxf(site.drop + site.drop_blocked, TINY));
    held = fminf(blocked, until);
  }
  if (WITH_PAUSED) {
    settled = saturation(held * site.switching);
    const float chance = fmaf(settled, site.more_chance, site.chance);
    const float more = halvings(fminf(chosen / fmaxf(chance, TINY), 1));
    drawn = fmaf(more, site.longer, drawn);
    luck = fmaf(fmaf(chance, -MEAN, more), site.longer, luck);
  }
  const float wait = __fmul_rn(drawn, half_life), stay = fmaf(drawn, half_life, blocked);
  if (!WITH_DROPS) return {wait, stay, blocked, luck, 0, __fmul_rn(stay, site.share), life};

  const float free = fminf(wait, until - blocked);
  const float unreturned = until > blocked ? 1 - site.lasting : 1;
  const float paused =
      fmaf(-settled / site.switching, unreturned, fmaf(fmaxf(free, 0), site.lasting, held));
  Fate found;
  found.wait = half_life > 0 ? fmaxf(free, behind - blocked) : -blocked;
  found.dwell = fminf(stay, until);
  found.contacts = held;
  found.draws = life > 0 ? luck : 0;
  found.drops = fmaf(held, site.drop_blocked, __fmul_rn(found.dwell, site.drop));
  found.paused = __fmul_rn(fmaxf(paused, 0), site.share);
  found.life = fmaxf(fmaf(-stay, site.drop, left), 0);
  return found;
}

INLINED Clock fate_in_time(const Site& site, float half_life, float drawn, float chosen,
                           float& life, Clock arrived, Clock ready, Clock leader) {
  const float blocked = difference(ready, arrived);
  const Fate found =
      fate(site, fmaxf(half_life, 0), blocked, fmaxf(drawn, LEAST_DRAW), chosen, life, 0);
  if (!WITH_DROPS) return after(ready, found.wait);
  life = found.life > 0 ? found.life : -life;
  const Clock own = blocked > found.contacts ? after(arrived, found.contacts)
                                             : after(ready, fmaxf(found.wait, 0));
  return ready_at(own, leader, 0);
}
