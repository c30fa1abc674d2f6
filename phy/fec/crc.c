#include "phy/fec/crc.h"

uint32_t hl_crc_shift(int bits, uint32_t remainder)
{
    uint32_t polynomial = bits == 16 ? 0x11021 : 0x04C11DB7;
    return (remainder << 1) ^ (remainder >> (bits - 1) ? polynomial : 0);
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
    /* A byte's own remainder already has a factor of x^32. */
    crc->remainders.of_x64 = crc->remainders.of_byte[4][1];
    uint32_t of_x88 = crc->remainders.of_byte[7][1];
    crc->remainders.of_x96 = of_x88 << 8 ^ crc->remainders.of_byte[0][of_x88 >> 24];
}

uint32_t hl_crc_compute(const hl_crc *crc, const uint8_t *bytes, int size)
{
    uint32_t state = UINT32_MAX << (32 - crc->bits);
    if (size >= 8)
        state = crc->kernels->advance(&crc->remainders, state, bytes, size / 8);
    for (int i = size / 8 * 8; i < size; i++)
        state = (state << 8) ^ crc->remainders.of_byte[0][bytes[i] ^ (state >> 24)];
    return ~state >> (32 - crc->bits);
}
