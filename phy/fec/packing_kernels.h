/* The encoder's loops that permute and pack bytes, each with the bits of one trellis step. */
#ifndef HL_PHY_FEC_PACKING_KERNELS_H
#define HL_PHY_FEC_PACKING_KERNELS_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

/* Every array needs this many entries to spare: the kernels work in whole vectors. */
enum { HL_PACKING_SLACK = 128 };

/* The first byte's bits go to the highest place. Bits past `count` are undefined. */
typedef struct {
    /* out[i] = bytes[places[i]], with all places below `count` */
    void (*permute)(const uint8_t *bytes, const uint16_t *places, int count, uint8_t *out);
    void (*pack_bits)(const uint8_t *bytes, int count, int bit, uint8_t *out);
    void (*pack_pairs)(const uint8_t *bytes, int count, int low_bit, uint8_t *out);
} hl_packing_kernel_table;

HL_DECLARE_KERNELS(hl_packing_kernel_table, hl_packing_kernels);

#endif
