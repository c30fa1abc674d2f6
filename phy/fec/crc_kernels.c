#include "phy/fec/crc_kernels.h"

#include <endian.h>

#include "phy/base/simd.h"

HL_INLINE uint64_t load_word(const uint8_t *bytes)
{
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return be64toh(word);
}

#if defined(HL_KERNEL_AVX2) || defined(HL_KERNEL_AVX512)

/* Between blocks the tables would drop out of the cache, and products need none. */
HL_INLINE uint64_t product(uint64_t a, uint64_t b)
{
    return (uint64_t)_mm_cvtsi128_si64(
        _mm_clmulepi64_si128(_mm_cvtsi64_si128((long long)a), _mm_cvtsi64_si128((long long)b), 0));
}

/* Of word * x^32, by Barrett's method. */
HL_INLINE uint32_t remainder_of(const hl_crc_remainders *remainders, uint64_t word)
{
    uint64_t folded = product(word >> 32, remainders->of_x64) ^ word << 32;
    uint64_t quotient = product(folded >> 32, remainders->reciprocal) >> 32;
    return (uint32_t)(folded ^ product(quotient, remainders->polynomial));
}

/* One word that leaves the same remainder as `word` and the `count` words after it. */
HL_INLINE uint64_t fold(const hl_crc_remainders *remainders, uint64_t word, const uint8_t *bytes,
                        int count)
{
    __m128i factors = _mm_set_epi64x(remainders->of_x96, remainders->of_x64);
    __m128i folded = _mm_cvtsi64_si128((long long)word);
    for (int next = 0; next < count; next++) {
        __m128i halves = _mm_cvtepu32_epi64(folded);
        folded = _mm_cvtsi64_si128((long long)load_word(bytes + 8 * next)) ^
                 _mm_clmulepi64_si128(halves, factors, 0x00) ^
                 _mm_clmulepi64_si128(halves, factors, 0x11);
    }
    return (uint64_t)_mm_cvtsi128_si64(folded);
}

#else

HL_INLINE uint32_t remainder_of(const hl_crc_remainders *remainders, uint64_t word)
{
    uint32_t remainder = 0;
#pragma GCC unroll 8
    for (int later = 0; later < 8; later++)
        remainder ^= remainders->of_byte[later][word >> 8 * later & 0xFF];
    return remainder;
}

HL_INLINE uint64_t fold(const hl_crc_remainders *remainders, uint64_t word, const uint8_t *bytes,
                        int count)
{
    for (int next = 0; next < count; next++)
        word = load_word(bytes + 8 * next) ^ (uint64_t)remainder_of(remainders, word) << 32;
    return word;
}

#endif

static uint32_t advance(const hl_crc_remainders *remainders, uint32_t state, const uint8_t *bytes,
                        int size)
{
    if (size >= 8)
        state = remainder_of(remainders, fold(remainders, load_word(bytes) ^ (uint64_t)state << 32,
                                              bytes + 8, size / 8 - 1));
    uint64_t held = (uint64_t)state << 32;
    uint64_t rest = 0;
    for (int i = size / 8 * 8; i < size; i++, held <<= 8)
        rest = rest << 8 | (bytes[i] ^ held >> 56);
    return remainder_of(remainders, rest) ^ (uint32_t)(held >> 32);
}

const hl_crc_kernel_table HL_KERNEL_TABLE(hl_crc_kernels) = {.advance = advance};
