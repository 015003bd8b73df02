// Finds two accesses to one byte, not both reads or both atomic, that no barrier orders.
#pragma once
#include <algorithm>

#include "fibers.h"

#define EACH_LANE(lane, mask) \
    for (u32 rest = (mask), lane; rest && (lane = __builtin_ctz(rest), true); rest &= rest - 1)

// Every block and every block barrier starts a new epoch. Warp barriers advance `warp_time`.
static u64 epoch, first_epoch_of_block, warp_time;
// What lane l of its warp did before time seen[t][l] is ordered before what thread t does now.
static u64 seen[MAX_THREADS][32];

// The accesses of one kind to one byte that a later access could still race with.
struct History {
    u64 epoch, time;
    u32 lanes;  // of `warp`
    int line;
    u8 warp;
    bool other_warp, other_block;
};
struct Shadow {
    History of[3];  // by Action
};

static void order_lanes(Thread* warp, u32 lanes) {
    u64 merged[32] = {};
    EACH_LANE(lane, lanes)
        for (int l = 0; l < 32; l++) merged[l] = std::max(merged[l], seen[warp[lane].index][l]);
    warp_time++;
    EACH_LANE(lane, lanes) merged[lane] = warp_time;
    EACH_LANE(lane, lanes) std::copy_n(merged, 32, seen[warp[lane].index]);
}

static u32 unordered_lanes(const History& past) {
    u32 lanes = 0;
    EACH_LANE(lane, past.lanes & ~(1u << current->index % 32))
        if (seen[current->index][lane] <= past.time) lanes |= 1u << lane;
    return lanes;
}

static bool from_other_block(const History& past) {
    return past.other_block || (past.epoch && past.epoch < first_epoch_of_block);
}

// Who made an access that is not ordered before the present one, or null.
static const char* rival(const History& past, Space space) {
    if (space == GLOBAL && from_other_block(past)) return "another block";
    if (past.epoch != epoch) return nullptr;
    if (past.other_warp || past.warp != current->index / 32) return "another warp";
    return unordered_lanes(past) ? "another lane of this warp" : nullptr;
}

static void remember(History& past, int line) {
    u8 warp = current->index / 32;
    bool recent = past.epoch == epoch, same_warp = recent && past.warp == warp;
    u32 lanes = !same_warp ? 0 : past.time == warp_time ? past.lanes : unordered_lanes(past);
    past = {epoch, warp_time, lanes | 1u << current->index % 32, line, warp,
            recent && (past.other_warp || !same_warp), from_other_block(past)};
}
