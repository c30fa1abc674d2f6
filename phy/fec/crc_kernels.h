/* The CRC's loop over whole words of eight bytes. */
#ifndef HL_PHY_FEC_CRC_KERNELS_H
#define HL_PHY_FEC_CRC_KERNELS_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

/* Remainders are aligned to the top of 32 bits. */
typedef struct {
    uint32_t of_byte[8][256]; /* with 0 to 7 bytes after it */
    uint32_t of_x64, of_x96;
} hl_crc_remainders;

typedef struct {
    /* The register after one or more words have passed through it. */
    uint32_t (*advance)(const hl_crc_remainders *remainders, uint32_t state, const uint8_t *bytes,
                        int words);
} hl_crc_kernel_table;

HL_DECLARE_KERNELS(hl_crc_kernel_table, hl_crc_kernels);

#endif
