/*
 * A turbo decoder with soft output, for a receiver that detects a block again between iterations.
 * It takes one block at a time, and keeps what it has learnt while the soft bits improve.
 */
#ifndef HL_PHY_FEC_SOFT_DECODER_H
#define HL_PHY_FEC_SOFT_DECODER_H

#include "phy/fec/block.h"

typedef struct hl_soft_decoder hl_soft_decoder;

/* It borrows the tables of `lender`, which must outlive it. Release it with free. */
hl_soft_decoder *hl_soft_decoder_create(const hl_turbo_decoder *lender);

/*
 * Iterates on the job's soft codeword, from where the last call ended unless `fresh`. Writes the
 * posterior soft bits of the whole codeword, which may replace the job's, and sets `passed`. Only
 * a block that passes has its payload written. Returns the systematic bits' mean magnitude.
 */
int hl_soft_decode(hl_soft_decoder *decoder, hl_decode_job *job, bool fresh, int iterations,
                   int16_t *posterior);

#endif
