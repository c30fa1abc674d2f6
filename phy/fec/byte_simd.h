/*
 * Vectors of bytes for a *_kernels.c file. A vector is HL_SLOTS slots of eight lanes. Lanes are
 * unsigned, and + and - wrap, so a lane can also hold a signed value.
 */
#ifndef HL_PHY_FEC_BYTE_SIMD_H
#define HL_PHY_FEC_BYTE_SIMD_H

#include "phy/fec/short_simd.h"

#define HL_SLOTS (HL_LANES / 2)

typedef uint8_t vbyte __attribute__((vector_size(8 * HL_SLOTS)));
typedef int8_t vsigned_byte __attribute__((vector_size(8 * HL_SLOTS)));
typedef uint64_t vslots __attribute__((vector_size(8 * HL_SLOTS)));

HL_INLINE vbyte vb_splat(int value)
{
    return (vbyte){0} + (uint8_t)value;
}

/* The same eight bytes in every slot. */
HL_INLINE vbyte vb_load_repeated(const void *from)
{
    uint64_t slot = 0;
    memcpy(&slot, from, sizeof slot);
    return (vbyte)((vslots){0} + slot);
}

HL_INLINE uint64_t vb_get_slot(const vbyte *vector, int slot)
{
    uint64_t value = 0;
    memcpy(&value, (const char *)vector + sizeof value * (size_t)slot, sizeof value);
    return value;
}

HL_INLINE void vb_set_slot(vbyte *vector, int slot, uint64_t value)
{
    memcpy((char *)vector + sizeof value * (size_t)slot, &value, sizeof value);
}

HL_INLINE_UNLESS_SANITIZED vbyte vb_min(vbyte a, vbyte b)
{
#if defined(HL_X86)
    return (vbyte)HL_X86(min_epu8, a, b);
#elif defined(HL_KERNEL_NEON)
    return vminq_u8(a, b);
#else
    vbyte least;
    for (int lane = 0; lane < 16; lane++)
        least[lane] = a[lane] < b[lane] ? a[lane] : b[lane];
    return least;
#endif
}

HL_INLINE vbyte vb_max(vbyte a, vbyte b)
{
#if defined(HL_X86)
    return (vbyte)HL_X86(max_epu8, a, b);
#elif defined(HL_KERNEL_NEON)
    return vmaxq_u8(a, b);
#else
    return ~vb_min(~a, ~b);
#endif
}

/* A signed value where it is negative, and 0 elsewhere. */
HL_INLINE vbyte vb_negative_part(vbyte value)
{
#if defined(HL_X86)
    return (vbyte)HL_X86(min_epi8, value, vb_splat(0));
#else
    return value & (vbyte)((vsigned_byte)value < 0);
#endif
}

/* Stops at 255. */
HL_INLINE vbyte vb_add_saturating(vbyte a, vbyte b)
{
#if defined(HL_X86)
    return (vbyte)HL_X86(adds_epu8, a, b);
#elif defined(HL_KERNEL_NEON)
    return vqaddq_u8(a, b);
#else
    return vb_min(a, ~b) + b;
#endif
}

/* value * factor / 32768, rounded. A pair of lanes shares a factor, which is below 32768. */
HL_INLINE_UNLESS_SANITIZED vbyte vb_scale(vbyte value, vshort factor)
{
    return (vbyte)(vs_scale((vshort)value & 0xFF, factor) | vs_scale((vshort)value >> 8, factor)
                                                                << 8);
}

/* Reorders the lanes of each pair of slots; `from` names the source of each of its 16 bytes. */
HL_INLINE_UNLESS_SANITIZED vbyte vb_reorder(vbyte value, const uint8_t *from)
{
#if defined(HL_KERNEL_AVX512)
    return (vbyte)HL_X86(shuffle_epi8, value,
                         _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)from)));
#elif defined(HL_KERNEL_AVX2)
    return (vbyte)HL_X86(shuffle_epi8, value,
                         _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)from)));
#elif defined(HL_KERNEL_NEON)
    return vqtbl1q_u8(value, vld1q_u8(from));
#else
    vslots reordered = {0};
#pragma GCC unroll 8
    for (int lane = 0; lane < 8; lane++)
        reordered |= ((vslots)value >> 8 * from[lane] & 0xFF) << 8 * lane;
    return (vbyte)reordered;
#endif
}

#endif
