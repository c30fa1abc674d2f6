/* The definition of the 802.16e turbo code, which the encoder and the decoder share. */
#ifndef HL_PHY_FEC_TURBO_CODE_H
#define HL_PHY_FEC_TURBO_CODE_H

#include "phy/fec/block.h"

enum { HL_MAX_COUPLES = HL_MAX_BLOCK_BITS / 2, HL_TURBO_STATES = 8 };

typedef struct {
    int next_state;
    int y, w; /* the parity bits */
} hl_turbo_branch;

/* A state is 4 * s1 + 2 * s2 + s3, and a couple 2 * A + B. */
static inline __attribute__((always_inline)) hl_turbo_branch hl_turbo_step(int state, int couple)
{
    int s1 = state >> 2;
    int s2 = (state >> 1) & 1;
    int s3 = state & 1;
    int b = couple & 1;
    int feedback = (couple >> 1) ^ b ^ s1 ^ s3;
    return (hl_turbo_branch){4 * feedback + 2 * (s1 ^ b) + (s2 ^ b), feedback ^ s2 ^ s3,
                             feedback ^ s3};
}

/* The couple that the second encoder takes at `time`, with A and B exchanged if it is odd. */
int hl_turbo_interleave(int size_index, int time);

/* The subblock interleaver: place i of each stream in the codeword holds time `times[i]`. */
void hl_turbo_subblock_order(int size_index, uint16_t *times);

#endif
