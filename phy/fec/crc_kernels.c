#include "phy/fec/crc_kernels.h"

#include <endian.h>

#include "phy/base/simd.h"

HL_INLINE uint64_t load_word(const uint8_t *bytes)
{
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return be64toh(word);
}

HL_INLINE uint32_t remainder_of(const hl_crc_remainders *remainders, uint64_t word)
{
    uint32_t remainder = 0;
#pragma GCC unroll 8
    for (int later = 0; later < 8; later++)
        remainder ^= remainders->of_byte[later][word >> 8 * later & 0xFF];
    return remainder;
}

static uint32_t advance(const hl_crc_remainders *remainders, uint32_t state, const uint8_t *bytes,
                        int words)
{
    uint64_t word = load_word(bytes) ^ (uint64_t)state << 32;
#if defined(HL_KERNEL_AVX2) || defined(HL_KERNEL_AVX512)
    /* Between blocks the tables drop out of the cache, and products need none. */
    __m128i factors = _mm_set_epi64x(remainders->of_x96, remainders->of_x64);
    __m128i folded = _mm_cvtsi64_si128((long long)word);
    for (int next = 1; next < words; next++) {
        __m128i halves = _mm_cvtepu32_epi64(folded);
        folded = _mm_cvtsi64_si128((long long)load_word(bytes + 8 * next)) ^
                 _mm_clmulepi64_si128(halves, factors, 0x00) ^
                 _mm_clmulepi64_si128(halves, factors, 0x11);
    }
    word = (uint64_t)_mm_cvtsi128_si64(folded);
#else
    for (int next = 1; next < words; next++)
        word = load_word(bytes + 8 * next) ^ (uint64_t)remainder_of(remainders, word) << 32;
#endif
    return remainder_of(remainders, word);
}

const hl_crc_kernel_table HL_KERNEL_TABLE(hl_crc_kernels) = {.advance = advance};
