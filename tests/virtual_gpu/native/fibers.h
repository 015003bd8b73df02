// The threads of one block as cooperative fibers. Each runs until it must wait for others.
#pragma once
#include <cstdarg>
#include <cstdio>

#include "executor.h"

constexpr u32 MAX_THREADS = 1024;
// The odd part keeps the tops of the stacks out of each other's cache sets.
constexpr u64 STACK_BYTES = 256 * 1024 + 448;

struct Thread : ThreadIdentity {
    void* stack;
    Meeting meeting;  // what it waits for, and what it brought along
    u32 mask, value, source, result;
    int line;
};

ThreadIdentity* current;
u32 grid_shape[3], block_shape[3], block_position[3], dynamic_shared_bytes;

static Thread threads[MAX_THREADS];
static Thread* ready[MAX_THREADS];  // a stack, so that one warp stays in the cache for long
static u32 thread_count, ready_count;
static void* host_stack;
static char message[1024];
alignas(16) static char stacks[MAX_THREADS][STACK_BYTES];

extern "C" __attribute__((visibility("hidden"))) void switch_stack(void** from, void* to);
asm(R"(
    .pushsection .text
switch_stack:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

static Thread& self() { return *static_cast<Thread*>(current); }

static void prepare(Thread& thread, void (*start)()) {
    void** top = (void**)(stacks[thread.index] + STACK_BYTES);
    top[-2] = (void*)start;  // where switch_stack returns to, after six registers
    thread.stack = top - 8;
}

// Go on with a thread that is ready, or with the host if there is none.
static void suspend(void** stack) {
    if (ready_count) current = ready[--ready_count];
    else return switch_stack(stack, host_stack);
    if (stack != &self().stack) switch_stack(stack, self().stack);
}

static int describe(int line) {
    return snprintf(message, sizeof message, "block (%u, %u, %u), thread %u, line %d: ",
                    block_position[0], block_position[1], block_position[2], current->index, line);
}

void fail(int line, const char* format, ...) {
    int used = describe(line);
    va_list values;
    va_start(values, format);
    vsnprintf(message + used, sizeof message - used, format, values);
    va_end(values);
    switch_stack(&self().stack, host_stack);
    __builtin_unreachable();
}
