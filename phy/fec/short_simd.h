/*
 * Vectors of 16-bit integers for a *_kernels.c file. A vector is HL_SLOTS slots of eight lanes.
 * Lanes hold signed values in an unsigned type, so that sums are defined whatever they are.
 */
#ifndef HL_PHY_FEC_SHORT_SIMD_H
#define HL_PHY_FEC_SHORT_SIMD_H

#include "phy/base/simd.h"

#define HL_SLOTS (HL_LANES / 4)
#define HL_SHORT_LANES (8 * HL_SLOTS)

typedef uint16_t vshort __attribute__((vector_size(16 * HL_SLOTS)));
typedef int16_t vsigned __attribute__((vector_size(16 * HL_SLOTS)));
typedef uint16_t vslot __attribute__((vector_size(16)));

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

HL_INLINE vslot vslot_load(const void *from)
{
    vslot value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* The same 16 bytes in every slot. */
HL_INLINE vshort vs_load_repeated(const void *from)
{
#if defined(HL_KERNEL_AVX512)
    return (vshort)_mm512_broadcast_i32x4((__m128i)vslot_load(from));
#elif defined(HL_KERNEL_AVX2)
    return (vshort)_mm256_broadcastsi128_si256((__m128i)vslot_load(from));
#else
    return vslot_load(from);
#endif
}

HL_INLINE void vs_set_slot(vshort *vector, int slot, vslot value)
{
    memcpy((char *)vector + sizeof value * (size_t)slot, &value, sizeof value);
}

/* All ones where negative. */
HL_INLINE vshort vs_sign(vshort value)
{
    return (vshort)((vsigned)value >> 15);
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

HL_INLINE vshort vs_abs(vshort value)
{
#if defined(HL_KERNEL_AVX512)
    return (vshort)_mm512_abs_epi16((__m512i)value);
#elif defined(HL_KERNEL_AVX2)
    return (vshort)_mm256_abs_epi16((__m256i)value);
#else
    return vs_max(value, -value);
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

/* Writes HL_LANES slots: the nth holds the nth pair of lanes of each vector, and one pair more. */
HL_INLINE void vs_store_triples(vshort first, vshort second, vshort third, vslot *to)
{
    vuint outer_low = __builtin_shufflevector((vuint)first, (vuint)third, HL_ZIP_LOW);
    vuint outer_high = __builtin_shufflevector((vuint)first, (vuint)third, HL_ZIP_HIGH);
    vuint inner_low = __builtin_shufflevector((vuint)second, (vuint)second, HL_ZIP_LOW);
    vuint inner_high = __builtin_shufflevector((vuint)second, (vuint)second, HL_ZIP_HIGH);
    vs_store(to, (vshort)__builtin_shufflevector(outer_low, inner_low, HL_ZIP_LOW));
    to += HL_SLOTS;
    vs_store(to, (vshort)__builtin_shufflevector(outer_low, inner_low, HL_ZIP_HIGH));
    to += HL_SLOTS;
    vs_store(to, (vshort)__builtin_shufflevector(outer_high, inner_high, HL_ZIP_LOW));
    to += HL_SLOTS;
    vs_store(to, (vshort)__builtin_shufflevector(outer_high, inner_high, HL_ZIP_HIGH));
}

/* Reorders lanes; `from` names the source of each of the 16 bytes. */
HL_INLINE vslot vslot_reorder(vslot value, const uint8_t *from)
{
#if defined(HL_X86)
    return (vslot)_mm_shuffle_epi8((__m128i)value, (__m128i)vslot_load(from));
#elif defined(HL_KERNEL_NEON)
    return (vslot)vqtbl1q_u8((uint8x16_t)value, vld1q_u8(from));
#else
    return (vslot){value[from[0] / 2],  value[from[2] / 2], value[from[4] / 2],
                   value[from[6] / 2],  value[from[8] / 2], value[from[10] / 2],
                   value[from[12] / 2], value[from[14] / 2]};
#endif
}

/* The same within every slot. */
HL_INLINE vshort vs_reorder(vshort value, const uint8_t *from)
{
#if defined(HL_X86)
    return HL_X86(shuffle_epi8, value, vs_load_repeated(from));
#else
    return vslot_reorder(value, from);
#endif
}

#endif
