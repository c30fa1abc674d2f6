/*
 * CRC-16 (polynomial 0x1021) and CRC-32 (0x04C11DB7) as 802.16 OFDMA uses them: most significant
 * bit first, started at all ones, inverted at the end. liquid-dsp's CRCs have other values.
 */
#ifndef HL_PHY_FEC_CRC_H
#define HL_PHY_FEC_CRC_H

#include "phy/fec/crc_kernels.h"

typedef struct {
    int bits;
    const hl_crc_kernel_table *kernels;
    hl_crc_remainders remainders;
} hl_crc;

void hl_crc_init(hl_crc *crc, int bits, hl_isa isa); /* 16 or 32 */
uint32_t hl_crc_compute(const hl_crc *crc, const uint8_t *bytes, int size);

/* remainder * x, modulo the polynomial of the CRC of that many bits */
uint32_t hl_crc_shift(int bits, uint32_t remainder);

#endif
