// What translated kernels may ask of the executor. No standard header: they are slow to compile.
#pragma once

typedef unsigned char u8, b8;
typedef unsigned short u16, b16;
typedef unsigned u32, b32;
typedef unsigned long long u64, b64;
typedef unsigned __int128 u128;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef __int128 s128;
typedef float f32;
typedef double f64;
typedef bool pred;

// An address is (region << shift) + offset, where a region is one variable or one array argument.
// So a pointer remembers what it was derived from, and cannot overrun into a neighbour unseen.
// Shared and local addresses have 32 bits; as generic addresses they lie above WINDOW.
constexpr int NEAR_SHIFT = 24, FAR_SHIFT = 48;
constexpr u64 WINDOW = 0x7fffull << FAR_SHIFT;

enum Space { GLOBAL, CONST, SHARED, LOCAL, GENERIC };
enum Action { READ, WRITE, ATOMIC };
enum Meeting { UP, DOWN, BFLY, IDX, BALLOT, ANY, ALL, WARP_BARRIER, BLOCK_BARRIER };

struct ThreadIdentity {
    u32 index, position[3];
};

// `line` is the instruction's line in the PTX, for messages.
extern "C" {
extern ThreadIdentity* current;
extern u32 grid_shape[3], block_shape[3], block_position[3], dynamic_shared_bytes;
extern u64* block_counts;

void* locate(Space space, u64 address, u32 size, Action action, int line);
// Returns the source lane's value for a shuffle, and for a vote the lanes whose value is true.
u32 meet_warp(Meeting meeting, u32 mask, u32 value, u32 source, int line);
// Returns the number of threads whose value is true.
u32 meet_block(u32 barrier, pred value, int line);
[[noreturn]] void exit_thread();
[[noreturn]] void fail(int line, const char* format, ...);
}
