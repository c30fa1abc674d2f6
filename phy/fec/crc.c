#include "phy/fec/crc.h"

uint32_t hl_crc_shift(int bits, uint32_t remainder)
{
    uint32_t polynomial = bits == 16 ? 0x11021 : 0x04C11DB7;
    return (remainder << 1) ^ (remainder >> (bits - 1) ? polynomial : 0);
}

void hl_crc_init(hl_crc *crc, int bits)
{
    crc->bits = bits;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte << (bits - 8);
        for (int later = 0; later < 8; later++) {
            for (int bit = 0; bit < 8; bit++)
                remainder = hl_crc_shift(bits, remainder);
            crc->remainders[later][byte] = remainder << (32 - bits);
        }
    }
}

uint32_t hl_crc_compute(const hl_crc *crc, const uint8_t *bytes, int size)
{
    const uint32_t(*table)[256] = crc->remainders;
    uint32_t state = UINT32_MAX << (32 - crc->bits);
    for (; size >= 8; size -= 8, bytes += 8)
        state = table[3][bytes[4]] ^ table[2][bytes[5]] ^ table[1][bytes[6]] ^ table[0][bytes[7]] ^
                table[7][bytes[0] ^ (state >> 24)] ^ table[6][bytes[1] ^ ((state >> 16) & 255)] ^
                table[5][bytes[2] ^ ((state >> 8) & 255)] ^ table[4][bytes[3] ^ (state & 255)];
    for (int i = 0; i < size; i++)
        state = (state << 8) ^ table[0][bytes[i] ^ (state >> 24)];
    return ~state >> (32 - crc->bits);
}
