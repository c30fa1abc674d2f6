#include "phy/fec/crc.h"

uint32_t hl_crc_shift(int bits, uint32_t remainder)
{
    uint32_t polynomial = bits == 16 ? 0x11021 : 0x04C11DB7;
    return (remainder << 1) ^ (remainder >> (bits - 1) ? polynomial : 0);
}

/* By long division. The byte 1 leaves the remainder of x^32, which is the polynomial's tail. */
static void fill_factors(hl_crc_remainders *remainders)
{
    remainders->polynomial = 1ULL << 32 | remainders->of_byte[0][1];
    uint64_t remainder = 1;
    uint64_t quotient = 0;
    for (int power = 1; power <= 96; power++) {
        remainder <<= 1;
        quotient = quotient << 1 | remainder >> 32;
        remainder ^= remainder >> 32 ? remainders->polynomial : 0;
        if (power == 64) {
            remainders->of_x64 = (uint32_t)remainder;
            remainders->reciprocal = quotient;
        }
    }
    remainders->of_x96 = (uint32_t)remainder;
}

void hl_crc_init(hl_crc *crc, int bits, hl_isa isa)
{
    crc->bits = bits;
    crc->kernels = HL_SELECT_KERNELS(hl_crc_kernels, isa);
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte << (bits - 8);
        for (int later = 0; later < 8; later++) {
            for (int bit = 0; bit < 8; bit++)
                remainder = hl_crc_shift(bits, remainder);
            crc->remainders.of_byte[later][byte] = remainder << (32 - bits);
        }
    }
    fill_factors(&crc->remainders);
}

uint32_t hl_crc_compute(const hl_crc *crc, const uint8_t *bytes, int size)
{
    uint32_t state = UINT32_MAX << (32 - crc->bits);
    state = crc->kernels->advance(&crc->remainders, state, bytes, size);
    return ~state >> (32 - crc->bits);
}
