/*
 * Vectors of 16-bit integers for a *_kernels.c file.
 * Lanes hold signed values in an unsigned type, so that sums are defined whatever they are.
 */
#ifndef HL_PHY_FEC_SHORT_SIMD_H
#define HL_PHY_FEC_SHORT_SIMD_H

#include "phy/base/simd.h"

#define HL_SHORT_LANES (2 * HL_LANES)

typedef uint16_t vshort __attribute__((vector_size(2 * HL_SHORT_LANES)));
typedef int16_t vsigned __attribute__((vector_size(2 * HL_SHORT_LANES)));

#if defined(HL_KERNEL_AVX512)
#define HL_X86(operation, a, b) ((vshort)_mm512_##operation((__m512i)(a), (__m512i)(b)))
#elif defined(HL_KERNEL_AVX2)
#define HL_X86(operation, a, b) ((vshort)_mm256_##operation((__m256i)(a), (__m256i)(b)))
#endif

HL_INLINE vshort vs_splat(int value)
{
    return (vshort){0} + (uint16_t)value;
}

HL_INLINE vshort vs_load(const void *from)
{
    vshort value;
    memcpy(&value, from, sizeof value);
    return value;
}

HL_INLINE void vs_store(void *to, vshort value)
{
    memcpy(to, &value, sizeof value);
}

/* Plain C's loop, instrumented at each of its hundreds of uses, is very slow to compile. */
#if defined(HL_KERNEL_C) && defined(__SANITIZE_ADDRESS__)
#define HL_INLINE_UNLESS_SANITIZED static __attribute__((noinline))
#else
#define HL_INLINE_UNLESS_SANITIZED HL_INLINE
#endif

HL_INLINE_UNLESS_SANITIZED vshort vs_min(vshort a, vshort b)
{
#if defined(HL_X86)
    return HL_X86(min_epi16, a, b);
#elif defined(HL_KERNEL_NEON)
    return (vshort)vminq_s16((int16x8_t)a, (int16x8_t)b);
#else
    vsigned x = (vsigned)a;
    vsigned y = (vsigned)b;
    vsigned least;
    for (int lane = 0; lane < 8; lane++)
        least[lane] = (int16_t)(x[lane] < y[lane] ? x[lane] : y[lane]);
    return (vshort)least;
#endif
}

HL_INLINE vshort vs_max(vshort a, vshort b)
{
#if defined(HL_X86)
    return HL_X86(max_epi16, a, b);
#elif defined(HL_KERNEL_NEON)
    return (vshort)vmaxq_s16((int16x8_t)a, (int16x8_t)b);
#else
    return ~vs_min(~a, ~b);
#endif
}

HL_INLINE vshort vs_clamp(vshort value, int limit)
{
    return vs_max(vs_min(value, vs_splat(limit)), vs_splat(-limit));
}

/* value * factor / 32768, rounded; the factor is not negative. */
HL_INLINE vshort vs_scale(vshort value, vshort factor)
{
#if defined(HL_X86)
    return HL_X86(mulhrs_epi16, value, factor);
#elif defined(HL_KERNEL_NEON)
    return (vshort)vqrdmulhq_s16((int16x8_t)value, (int16x8_t)factor);
#else
    vshort scaled;
    for (int lane = 0; lane < 8; lane++)
        scaled[lane] = (uint16_t)(((int16_t)value[lane] * (int16_t)factor[lane] + 0x4000) >> 15);
    return scaled;
#endif
}

/* Alternates HL_LANES values from `first` with as many from `second`. */
HL_INLINE vshort vs_load_zipped(const int16_t *first, const int16_t *second)
{
#if defined(HL_KERNEL_AVX512)
    return (vshort)(_mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)first)) |
                    _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)second)) << 16);
#else
    uint16_t early __attribute__((vector_size(2 * HL_LANES)));
    uint16_t late __attribute__((vector_size(2 * HL_LANES)));
    memcpy(&early, first, sizeof early);
    memcpy(&late, second, sizeof late);
    return __builtin_shufflevector(early, late, HL_ZIP_LOW, HL_ZIP_HIGH);
#endif
}

#endif
