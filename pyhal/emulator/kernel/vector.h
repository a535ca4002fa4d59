/* Arithmetic on LANES floats at a time. */

#pragma once

#include <string.h>

#include "types.h"

#if LANES > 4
#include <immintrin.h>
#endif

#if defined(__GNUC__)
#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define lowest_bit __builtin_ctzll
#define prefetch __builtin_prefetch
#else
#define INLINE static inline
#define UNROLLED
#define prefetch(address)

INLINE int lowest_bit(uint64_t bits) { return bits & 1 ? 0 : 1 + lowest_bit(bits >> 1); }
#endif

#if LANES > 1
typedef float vf __attribute__((vector_size(4 * LANES)));
typedef float unaligned_vf __attribute__((vector_size(4 * LANES), aligned(4)));
typedef int32_t vi __attribute__((vector_size(4 * LANES)));
typedef uint32_t vu __attribute__((vector_size(4 * LANES)));

INLINE vf to_float(vu x) { return __builtin_convertvector((vi)x, vf); }
INLINE vu bits_of(vf x) { return (vu)x; }
INLINE vf from_bits(vu x) { return (vf)x; }
INLINE float first(vf x) { return x[0]; }
#else
typedef float vf, unaligned_vf;
typedef uint32_t vu;

INLINE vf to_float(vu x) { return (float)x; }
INLINE vu bits_of(vf x) { vu y; memcpy(&y, &x, 4); return y; }
INLINE vf from_bits(vu x) { vf y; memcpy(&y, &x, 4); return y; }
INLINE float first(vf x) { return x; }
#endif

INLINE vf load(const float *from) { return *(const unaligned_vf *)from; }
INLINE vu load_bits(const uint32_t *from) { vu x; memcpy(&x, from, sizeof x); return x; }
INLINE void store(float *to, vf x) { *(unaligned_vf *)to = x; }
INLINE vf splat(float x) { const vf zero = {0}; return x - zero; }

/* lanes_above gives one bit a lane. */
#if LANES == 16
INLINE vf larger(vf a, vf b) { return _mm512_max_ps(a, b); }
INLINE vf smaller(vf a, vf b) { return _mm512_min_ps(a, b); }
INLINE unsigned lanes_above(vf a, vf b) { return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ); }
#elif LANES == 8
INLINE vf larger(vf a, vf b) { return _mm256_max_ps(a, b); }
INLINE vf smaller(vf a, vf b) { return _mm256_min_ps(a, b); }
INLINE unsigned lanes_above(vf a, vf b) { return _mm256_movemask_ps((__m256)(a > b)); }
#elif LANES == 4
INLINE vf chosen(vi mask, vf a, vf b) { return (vf)((mask & (vi)a) | (~mask & (vi)b)); }
INLINE vf larger(vf a, vf b) { return chosen(a > b, a, b); }
INLINE vf smaller(vf a, vf b) { return chosen(a < b, a, b); }
INLINE unsigned lanes_above(vf a, vf b)
{
    const vi above = a > b;
    return (above[0] & 1) | (above[1] & 2) | (above[2] & 4) | (above[3] & 8);
}
#else
INLINE vf larger(vf a, vf b) { return a > b ? a : b; }
INLINE vf smaller(vf a, vf b) { return a < b ? a : b; }
INLINE unsigned lanes_above(vf a, vf b) { return a > b; }
#endif

#if LANES > 1
INLINE vf where_above(vf a, vf b, vf yes, vf no)
{
    return (vf)(((a > b) & (vi)yes) | (~(a > b) & (vi)no));
}
#else
INLINE vf where_above(vf a, vf b, vf yes, vf no) { return a > b ? yes : no; }
#endif

INLINE vf if_above(vf a, vf b) { return where_above(a, b, a, splat(0.0f)); }

/* exp(x) within 4e-6, for x up to 0; larger x count as 0. */
INLINE vf decay(vf x)
{
    const float to_integer = 12582912.0f; /* 1.5 * 2^23: adding it rounds away the fraction */
    const vf octaves = smaller(larger(x, splat(-60.0f)), splat(0.0f)) * 1.44269504f;
    const vf shifted = octaves + to_integer;
    const vf y = (octaves - (shifted - to_integer)) * 0.693147181f;
    const vf y2 = y * y;
    const vf high = (0.5f + y * (1.0f / 6)) + y2 * (1.0f / 24 + y * (1.0f / 120));
    return from_bits(bits_of((1.0f + y) + y2 * high) + (bits_of(shifted) << 23));
}

/* Zero mean, unit variance, and a function of its key alone: any vector width gives the same. */
INLINE vf noise_from(vu key)
{
    key = (key ^ (key >> 16)) * 0x85EBCA6Bu;
    key = (key ^ (key >> 13)) * 0xC2B2AE35u;
    key ^= key >> 16;
    return (to_float((key >> 16) + (key & 0xFFFFu)) - 65535.0f) * (2.44948974f / 65536);
}
