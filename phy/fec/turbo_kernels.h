/*
 * The turbo decoder's arithmetic. A workspace holds `slots` blocks of one size, which iterate
 * together and never affect each other.
 */
#ifndef HL_PHY_FEC_TURBO_KERNELS_H
#define HL_PHY_FEC_TURBO_KERNELS_H

#include "phy/fec/turbo_plan.h"

enum {
    HL_TURBO_MAX_SLOTS = HL_MAX_RUNNING_JOBS,
    HL_TURBO_COST_SCALE = 4, /* steps in an LLR of 1 */
    /* A couple's margin is the magnitude of its weaker bit's LLR, capped at this. */
    HL_TURBO_SURE_MARGIN = 12 * HL_TURBO_COST_SCALE,
    HL_TURBO_LANE_PAIRS = HL_TURBO_LANES / 2,
};
_Static_assert(2 * HL_TURBO_SURE_MARGIN <= UINT16_MAX / HL_TURBO_MAX_ROWS, "margin sums must fit");

/* One iteration's settings and findings, for each lane of each slot. */
typedef struct {
    /* in */
    int16_t extrinsic_scale[HL_TURBO_HALVES][HL_TURBO_MAX_SLOTS][HL_TURBO_LANE_PAIRS]; /* Q15 */
    bool has_w; /* in any slot; rates of 1/2 and up send none, which halves the kinds of branch */
    /* out */
    uint8_t crc_sum[HL_TURBO_MAX_SLOTS][HL_TURBO_LANES];      /* XOR of the weights of the 1 bits */
    uint8_t least_margin[HL_TURBO_MAX_SLOTS][HL_TURBO_LANES]; /* 0 if a bit was a toss-up */
    uint16_t margin_sum[HL_TURBO_MAX_SLOTS][HL_TURBO_LANE_PAIRS];
} hl_turbo_iteration;

typedef struct {
    int slots;
    size_t workspace_bytes;
    /* Starts a new block in a slot. Returns whether it has any of the parity bits W. */
    bool (*load)(void *workspace, const hl_turbo_plan *plan, int slot,
                 const int16_t *soft_codeword);
    void (*iterate)(void *workspace, const hl_turbo_plan *plan, const hl_crc_weights *weights,
                    hl_turbo_iteration *iteration);
    /* The last iteration's decisions, still randomized. */
    void (*read)(const void *workspace, const hl_turbo_plan *plan, int slot, uint8_t *block);
    void (*accumulate)(const int16_t *soft_bits, int count, int16_t *sums);
} hl_turbo_kernels;

HL_DECLARE_KERNELS(hl_turbo_kernels, hl_turbo);

#endif
