/*
 * The soft-output turbo decoder's arithmetic. A workspace holds `slots` blocks of one size, which
 * iterate together and never affect each other.
 */
#ifndef HL_PHY_FEC_SOFT_TURBO_KERNELS_H
#define HL_PHY_FEC_SOFT_TURBO_KERNELS_H

#include "phy/fec/turbo_plan.h"

typedef struct {
    int slots;
    size_t workspace_bytes;
    /* Unless `fresh`, the slot keeps what it has learnt. */
    void (*load)(void *workspace, const hl_turbo_plan *plan, int slot, const int16_t *soft_codeword,
                 bool fresh);
    void (*iterate)(void *workspace, const hl_turbo_plan *plan, int iterations);
    /* Gives the whole codeword's soft bits, and the decisions, still randomized. */
    void (*read)(const void *workspace, const hl_turbo_plan *plan, int slot, int16_t *posterior,
                 uint8_t *block);
} hl_soft_turbo_kernels;

HL_DECLARE_KERNELS(hl_soft_turbo_kernels, hl_soft_turbo);

#endif
