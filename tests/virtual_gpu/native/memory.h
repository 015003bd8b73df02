// Turns a kernel's addresses into the host's, and checks every access.
#pragma once
#include "races.h"

struct Region {  // as in kernel.py
    const char* name;
    char* host;
    u64 size;
    u64 space;
    Shadow* shadow;  // null unless races are checked
};

static Region* regions;
static u32 region_count;
static const char* const ACTIONS[] = {"read", "write", "atomic"};

static void check_races(Region& region, u64 offset, u32 size, Action action, int line) {
    for (u64 byte = offset; byte < offset + size; byte++) {
        History* history = region.shadow[byte].of;
        for (Action earlier : {READ, WRITE, ATOMIC}) {
            if (earlier == action && action != WRITE) continue;
            if (const char* who = rival(history[earlier], Space(region.space)))
                fail(line, "race: %s of byte %llu of %s after a %s by %s (latest at line %d)",
                     ACTIONS[action], byte, region.name, ACTIONS[earlier], who,
                     history[earlier].line);
        }
        remember(history[action], line);
    }
}

void* locate(Space space, u64 address, u32 size, Action action, int line) {
    bool near = space == SHARED || space == LOCAL
             || (space == GENERIC && address >> FAR_SHIFT == WINDOW >> FAR_SHIFT);
    int shift = near ? NEAR_SHIFT : FAR_SHIFT;
    if (near) address = (u32)address;
    u64 number = (address + (1ull << (shift - 1))) >> shift;  // nearest, for negative offsets
    u64 offset = address - (number << shift);
    if (number - 1 >= region_count)
        fail(line, "out of bounds: %s at %#llx, which no argument or variable points to",
             ACTIONS[action], address);
    Region& region = regions[number - 1];
    if (space == GENERIC ? near != (region.space >= SHARED) : space != region.space)
        fail(line, "out of bounds: %s of %s in the wrong space", ACTIONS[action], region.name);
    if (offset >= region.size || offset + size > region.size)
        fail(line, "out of bounds: %s of %u bytes at offset %lld of %s, which has %llu",
             ACTIONS[action], size, offset, region.name, region.size);
    if (offset & (size - 1))
        fail(line, "misaligned %s of %u bytes at offset %llu of %s", ACTIONS[action], size, offset,
             region.name);
    if (region.space == CONST && action != READ) fail(line, "%s is constant", region.name);
    if (region.shadow) check_races(region, offset, size, action, line);
    return region.host + offset + (region.space == LOCAL ? current->index * region.size : 0);
}
