#include "phy/fec/packing_kernels.h"

#include "phy/base/simd.h"

#if defined(HL_KERNEL_AVX512)

/* Two registers are a table of 64 words, and a shuffle looks up 32 of them at once. */
static void permute(const uint8_t *bytes, const uint16_t *places, int count, uint8_t *out)
{
    for (int done = 0; done < count; done += 32) {
        __m512i place = _mm512_loadu_si512(places + done);
        __m512i word = _mm512_srli_epi16(place, 1);
        __m512i found = _mm512_setzero_si512();
        __m512i table_start = found;
        for (int first = 0; first < count; first += 128) {
            __m512i here = _mm512_permutex2var_epi16(_mm512_loadu_si512(bytes + first), word,
                                                     _mm512_loadu_si512(bytes + first + 64));
            found = _mm512_mask_mov_epi16(found, _mm512_cmpge_epu16_mask(place, table_start), here);
            table_start = _mm512_add_epi16(table_start, _mm512_set1_epi16(128));
        }
        __mmask32 odd = _mm512_test_epi16_mask(place, _mm512_set1_epi16(1));
        _mm256_storeu_si256((void *)(out + done),
                            _mm512_cvtepi16_epi8(_mm512_mask_srli_epi16(found, odd, found, 8)));
    }
}

#else

static void permute(const uint8_t *bytes, const uint16_t *places, int count, uint8_t *out)
{
    for (int done = 0; done < count; done += 4, places += 4) {
        uint32_t four = (uint32_t)bytes[places[0]] | (uint32_t)bytes[places[1]] << 8 |
                        (uint32_t)bytes[places[2]] << 16 | (uint32_t)bytes[places[3]] << 24;
        memcpy(out + done, &four, sizeof four);
    }
}

#endif

/* A product moves the chosen bits of every byte into the top byte. */
static void pack_bits(const uint8_t *bytes, int count, int bit, uint8_t *out)
{
    for (int done = 0; done < count; done += 8) {
        uint64_t eight;
        memcpy(&eight, bytes + done, sizeof eight);
        *out++ = (uint8_t)((((eight >> bit) & 0x0101010101010101U) * 0x8040201008040201U) >> 56);
    }
}

static void pack_pairs(const uint8_t *bytes, int count, int low_bit, uint8_t *out)
{
    for (int done = 0; done < count; done += 4 * HL_LANES, out += HL_LANES) {
        vuint fours;
        memcpy(&fours, bytes + done, sizeof fours);
        fours = (((fours >> low_bit) & 0x03030303U) * 0x40100401U) >> 24;
#if defined(HL_KERNEL_AVX512)
        _mm_storeu_si128((void *)out, _mm512_cvtepi32_epi8((__m512i)fours));
#elif defined(HL_KERNEL_AVX2)
        __m128i words = _mm_packs_epi32(_mm256_castsi256_si128((__m256i)fours),
                                        _mm256_extracti128_si256((__m256i)fours, 1));
        _mm_storeu_si64(out, _mm_packus_epi16(words, words));
#else
        uint32_t packed = fours[0] | fours[1] << 8 | fours[2] << 16 | fours[3] << 24;
        memcpy(out, &packed, sizeof packed);
#endif
    }
}

const hl_packing_kernel_table HL_KERNEL_TABLE(hl_packing_kernels) = {
    .permute = permute,
    .pack_bits = pack_bits,
    .pack_pairs = pack_pairs,
};
