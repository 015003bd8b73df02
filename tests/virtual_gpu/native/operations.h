// The arithmetic behind instructions.py, after the PTX ISA's definitions.
#pragma once
#include "executor.h"

#define INLINE static inline __attribute__((always_inline))
#define AS_f32(x) __builtin_bit_cast(f32, (u32)(x))
#define AS_f64(x) __builtin_bit_cast(f64, (u64)(x))
#define BITS_f32(x) __builtin_bit_cast(u32, (f32)(x))
#define BITS_f64(x) __builtin_bit_cast(u64, (f64)(x))

template <class T> constexpr u32 WIDTH = 8 * sizeof(T);
template <class T> constexpr bool IS_SIGNED = T(-1) < 0;
template <class T> constexpr bool IS_FLOAT = T(0.5) != 0;

// .ftz: a subnormal number becomes a zero of the same sign.
INLINE f32 flush(f32 x) {
    // Opaque to g++, which would otherwise spend long on a branch for every operand.
    typedef u32 Vector __attribute__((vector_size(16)));
    f32 keep = x;
    asm("pand %1, %0; pcmpeqd %2, %0; psrld $1, %0; pandn %3, %0"
        : "+&x"(keep) : "x"(Vector{0x7f800000}), "x"(Vector{}), "x"(x));
    return keep;
}

enum Rounding { NEAREST = 0x1f80, DOWNWARD = 0x3f80, UPWARD = 0x5f80, TOWARD_ZERO = 0x7f80 };
template <class T> INLINE T pin(T x) { asm volatile("" : "+m"(x)); return x; }
INLINE void set_rounding(u32 mode) { asm volatile("ldmxcsr %0" : : "m"(mode)); }
template <class T> INLINE T reset_rounding(T x) { x = pin(x); set_rounding(NEAREST); return x; }

template <class T> INLINE T saturate(T x) { return x > 1 ? 1 : x > 0 ? x : 0; }
template <class T> INLINE pred unordered(T a, T b) { return (a != a) | (b != b); }
INLINE f32 fused(f32 a, f32 b, f32 c) { return __builtin_fmaf(a, b, c); }
INLINE f64 fused(f64 a, f64 b, f64 c) { return __builtin_fma(a, b, c); }
INLINE f32 root(f32 a) { return __builtin_sqrtf(a); }
INLINE f64 root(f64 a) { return __builtin_sqrt(a); }
INLINE f32 absolute(f32 a) { return __builtin_fabsf(a); }
INLINE f64 absolute(f64 a) { return __builtin_fabs(a); }
template <class T> INLINE T absolute(T a) { return a < 0 ? -a : a; }

// A NaN loses to a number, and -0 is below +0.
template <class T> INLINE T minimum(T a, T b) {
    if constexpr (IS_FLOAT<T>)
        if (__builtin_expect(!__builtin_islessgreater(a, b), 0))
            return b != b || (a == b && __builtin_signbit(a)) ? a : b;
    return a < b ? a : b;
}
template <class T> INLINE T maximum(T a, T b) {
    if constexpr (IS_FLOAT<T>)
        if (__builtin_expect(!__builtin_islessgreater(a, b), 0))
            return b != b || (a == b && __builtin_signbit(b)) ? a : b;
    return a > b ? a : b;
}

// Integer division by zero yields garbage on a GPU, and does not trap.
template <class T> INLINE T divide(T a, T b) {
    if constexpr (IS_FLOAT<T>) return a / b;
    return b == 0 ? T(-1) : IS_SIGNED<T> && b == T(-1) ? -a : a / b;
}
template <class T> INLINE T modulo(T a, T b) { return b == 0 ? T(-1) : a - divide(a, b) * b; }

// Conversion to an integer saturates. NaN gives 0 from f32 to 32 bits or fewer, else the top bit.
template <class T, class From> static T clamp(From x) {
    constexpr T high = u64(-1) >> (64 - WIDTH<T> + IS_SIGNED<T>), low = ~high;
    if (x != x) return sizeof(From) == 8 || sizeof(T) == 8 ? T(1ull << (WIDTH<T> - 1)) : 0;
    return (long double)x >= high ? high : (long double)x <= low ? low : T(x);
}

template <class T> INLINE T add_carry(T a, T b, pred in, pred& out) {
    u128 sum = (u128)a + b + in;
    out = sum >> WIDTH<T>;
    return sum;
}
template <class T> INLINE T subtract_borrow(T a, T b, pred in, pred& out) {
    out = a < (u128)b + in;
    return a - b - in;
}

INLINE u64 join(u32 low, u32 high) { return (u64)high << 32 | low; }
INLINE int top_bit(u64 a) { return a ? 63 - __builtin_clzll(a) : -1; }
INLINE u64 ones(u32 count) { return count < 64 ? (1ull << count) - 1 : -1; }

template <class T> static T reverse(T a) {
    T result = 0;
    for (u32 i = 0; i < WIDTH<T>; i++) result = result << 1 | (a >> i & 1);
    return result;
}

static inline u32 lookup3(u32 a, u32 b, u32 c, u32 table) {
    u32 result = 0;
    for (int i = 0; i < 8; i++)
        if (table >> i & 1) result |= (i & 4 ? a : ~a) & (i & 2 ? b : ~b) & (i & 1 ? c : ~c);
    return result;
}

static inline u32 permute(u64 bytes, u32 selectors) {
    u32 result = 0;
    for (int i = 0; i < 4; i++, selectors >>= 4) {
        s8 byte = bytes >> 8 * (selectors & 7);
        result |= (u32)(u8)(selectors & 8 ? byte >> 7 : byte) << 8 * i;
    }
    return result;
}

template <class T> INLINE T extract(T a, u32 start, u32 length) {
    if (length == 0) return 0;
    u64 field = (s128)a >> minimum(start, 64u);
    pred negative = IS_SIGNED<T> && field >> minimum(length - 1, 63u) & 1;
    return negative ? field | ~ones(length) : field & ones(length);
}

template <class T> INLINE T insert(T field, T into, u32 start, u32 length) {
    if (start >= WIDTH<T>) return into;
    T mask = ones(length) << start;
    return (into & ~mask) | (field << start & mask);
}

static inline u32 shuffle(Meeting mode, u32 value, s32 b, u32 c, u32 mask, pred& valid, int line) {
    s32 lane = current->index & 31, segment = c >> 8 & 31;
    s32 first = lane & segment, limit = first | (c & 31 & ~segment);
    b &= 31;
    s32 source = mode == UP ? lane - b : mode == DOWN ? lane + b
               : mode == BFLY ? lane ^ b : first | (b & ~segment);
    valid = mode == UP ? source >= limit : source <= limit;
    return meet_warp(mode, mask, value, valid ? source : lane, line);
}
