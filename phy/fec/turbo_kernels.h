/*
 * The turbo decoder's arithmetic. A workspace holds `slots` blocks of one size, which iterate
 * together and never affect each other.
 */
#ifndef HL_PHY_FEC_TURBO_KERNELS_H
#define HL_PHY_FEC_TURBO_KERNELS_H

#include "phy/fec/turbo_plan.h"

/* A couple's margin is the magnitude of its weaker bit's LLR, capped at the sure margin. */
enum { HL_TURBO_MAX_SLOTS = 4, HL_TURBO_SURE_MARGIN = 12 * HL_SOFT_SCALE };
_Static_assert(HL_TURBO_SURE_MARGIN <= UINT16_MAX / HL_TURBO_MAX_ROWS, "margin sums must fit");

/* One iteration's settings and findings, for each lane of each slot. */
typedef struct {
    /* in */
    int16_t extrinsic_scale[HL_TURBO_HALVES][HL_TURBO_MAX_SLOTS][HL_TURBO_LANES]; /* Q15 */
    /* out */
    uint16_t crc_sum[HL_TURBO_MAX_SLOTS][HL_TURBO_LANES];     /* XOR of the weights of the 1 bits */
    int16_t least_margin[HL_TURBO_MAX_SLOTS][HL_TURBO_LANES]; /* 0 if a bit was a toss-up */
    uint16_t margin_sum[HL_TURBO_MAX_SLOTS][HL_TURBO_LANES];
} hl_turbo_iteration;

typedef struct {
    int slots;
    size_t workspace_bytes;
    /* Starts a new block in each slot whose soft codeword is not NULL. */
    void (*load)(void *workspace, const hl_turbo_plan *plan, const int16_t *const *soft_codewords);
    void (*iterate)(void *workspace, const hl_turbo_plan *plan, const hl_crc_weights *weights,
                    hl_turbo_iteration *iteration);
    /* The last iteration's decisions, still randomized. */
    void (*read)(const void *workspace, const hl_turbo_plan *plan, int slot, uint8_t *block);
    void (*accumulate)(const int16_t *soft_bits, int count, int16_t *sums);
} hl_turbo_kernels;

HL_DECLARE_KERNELS(hl_turbo_kernels, hl_turbo);

#endif
