/* The CRC's loop, which takes eight bytes at a time. */
#ifndef HL_PHY_FEC_CRC_KERNELS_H
#define HL_PHY_FEC_CRC_KERNELS_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

/* The polynomial and the remainders are aligned to the top of 32 bits. */
typedef struct {
    uint64_t polynomial, reciprocal; /* the second is x^64 divided by the first */
    uint32_t of_x64, of_x96;
    uint32_t of_byte[8][256]; /* with 0 to 7 bytes after it */
} hl_crc_remainders;

typedef struct {
    /* The register after the bytes have passed through it. */
    uint32_t (*advance)(const hl_crc_remainders *remainders, uint32_t state, const uint8_t *bytes,
                        int size);
} hl_crc_kernel_table;

HL_DECLARE_KERNELS(hl_crc_kernel_table, hl_crc_kernels);

#endif
