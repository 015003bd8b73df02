// Runs a grid, one block after another, and lets the threads of a block meet.
#include <sys/mman.h>

#include <cstring>

#include "memory.h"

u64* block_counts;

static void (*kernel)(char**);
static char** arguments;
static bool checking_races;
static u32 alive[32], waiting[32];  // lanes of each warp
static u32 exited, arrived, agreeing;  // threads of the block
static int barrier_line;

// Let the lanes in `mask` go on if all of them that are alive wait for the same thing.
static void release(u32 number, Meeting meeting, u32 mask) {
    Thread* warp = threads + 32 * number;
    u32 lanes = mask & alive[number], ballot = 0;
    if (lanes & ~waiting[number]) return;
    EACH_LANE(lane, lanes) {
        if (warp[lane].meeting != meeting || warp[lane].mask != mask) return;
        ballot |= u32(warp[lane].value != 0) << lane;
    }
    waiting[number] &= ~lanes;
    if (meeting == WARP_BARRIER && checking_races) order_lanes(warp, lanes);
    EACH_LANE(lane, lanes) {
        Thread& thread = warp[lane];
        if (meeting <= IDX && !(lanes >> thread.source & 1)) {
            current = &thread;
            fail(thread.line, "shuffle from lane %u, which has exited or is not in the mask %#x",
                 thread.source, mask);
        }
        thread.result = meeting <= IDX ? warp[thread.source].value : ballot;
        ready[ready_count++] = &thread;
    }
}

u32 meet_warp(Meeting meeting, u32 mask, u32 value, u32 source, int line) {
    Thread& thread = self();
    u32 number = thread.index / 32, bit = 1u << thread.index % 32;
    if (!(mask & bit)) fail(line, "the calling lane is not in the mask %#x", mask);
    thread.meeting = meeting, thread.mask = mask, thread.line = line;
    thread.value = value, thread.source = source;
    waiting[number] |= bit;
    if (!(mask & alive[number] & ~waiting[number])) release(number, meeting, mask);
    suspend(&thread.stack);
    return thread.result;
}

u32 meet_block(u32 barrier, pred value, int line) {
    Thread& thread = self();
    if (barrier != 0) fail(line, "unknown barrier %u: only barrier 0 is supported", barrier);
    if (arrived && line != barrier_line)
        fail(line, "divergent barrier: other threads wait at line %d", barrier_line);
    thread.meeting = BLOCK_BARRIER, thread.line = barrier_line = line;
    agreeing += value;
    if (++arrived == thread_count) {
        for (u32 i = thread_count; i--;) {
            threads[i].result = agreeing;
            ready[ready_count++] = threads + i;
        }
        arrived = agreeing = 0;
        epoch++;
    }
    suspend(&thread.stack);
    return thread.result;
}

void exit_thread() {
    Thread& thread = self();
    u32 number = thread.index / 32;
    alive[number] &= ~(1u << thread.index % 32);
    exited++;
    EACH_LANE(lane, waiting[number]) {
        Thread& other = threads[32 * number + lane];
        if (waiting[number] >> lane & 1) release(number, other.meeting, other.mask);
    }
    suspend(&thread.stack);
    __builtin_unreachable();
}

static void start_thread() {
    kernel(arguments);
    exit_thread();
}

static void report_deadlock() {
    Thread* stuck = threads;
    while (!(alive[stuck->index / 32] >> stuck->index % 32 & 1)) stuck++;
    current = stuck;
    int used = describe(stuck->line);
    if (stuck->meeting == BLOCK_BARRIER)
        snprintf(message + used, sizeof message - used,
                 "divergent barrier: %u of %u threads arrive, %u have exited", arrived,
                 thread_count, exited);
    else
        snprintf(message + used, sizeof message - used,
                 "deadlock: not all lanes in the mask %#x arrive with that mask", stuck->mask);
}

static void run_block() {
    for (Region* region = regions; region < regions + region_count; region++)
        if (region->space >= SHARED)
            memset(region->host, 0xff, region->size * (region->space == LOCAL ? thread_count : 1));
    first_epoch_of_block = ++epoch;
    exited = arrived = agreeing = ready_count = 0;
    memset(alive, 0, sizeof alive);
    memset(waiting, 0, sizeof waiting);
    for (u32 i = thread_count; i--;) {
        Thread& thread = threads[i];
        thread.index = i;
        thread.position[0] = i % block_shape[0];
        thread.position[1] = i / block_shape[0] % block_shape[1];
        thread.position[2] = i / block_shape[0] / block_shape[1];
        prepare(thread, start_thread);
        alive[i / 32] |= 1u << i % 32;
        ready[ready_count++] = &thread;
    }
    suspend(&host_stack);
    if (!message[0] && exited < thread_count) report_deadlock();
}

// Returns what went wrong, or an empty string. Not reentrant.
extern "C" const char* run_grid(void (*function)(char**), char** values, const u32* shapes,
                                Region* table, u32 count, u64* counts, bool races) {
    kernel = function, arguments = values, block_counts = counts, checking_races = races;
    regions = table, region_count = count;
    std::copy_n(shapes, 3, grid_shape);
    std::copy_n(shapes + 3, 3, block_shape);
    dynamic_shared_bytes = shapes[6];
    thread_count = block_shape[0] * block_shape[1] * block_shape[2];
    message[0] = 0;
    for (Region* region = table; races && region < table + count; region++) {
        if (!region->size || region->space == CONST || region->space == LOCAL) continue;
        void* pages = mmap(nullptr, region->size * sizeof(Shadow), PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (pages == MAP_FAILED) strcpy(message, "the host has no memory for the race check");
        else region->shadow = (Shadow*)pages;
    }
    u32* at = block_position;
    for (at[2] = 0; at[2] < grid_shape[2]; at[2]++)
        for (at[1] = 0; at[1] < grid_shape[1]; at[1]++)
            for (at[0] = 0; at[0] < grid_shape[0] && !message[0]; at[0]++) run_block();
    for (Region* region = table; region < table + count; region++)
        if (region->shadow) munmap(region->shadow, region->size * sizeof(Shadow));
    return message;
}
