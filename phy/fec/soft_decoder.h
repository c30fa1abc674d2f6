/*
 * A turbo decoder with soft output, for a receiver that detects a block again between iterations.
 * It keeps what it has learnt of a block while the soft bits improve.
 */
#ifndef HL_PHY_FEC_SOFT_DECODER_H
#define HL_PHY_FEC_SOFT_DECODER_H

#include "phy/fec/block.h"

enum { HL_MAX_SOFT_SLOTS = 4 };

typedef struct hl_soft_decoder hl_soft_decoder;

/* It borrows the tables of `lender`, which must outlive it. */
hl_soft_decoder *hl_soft_decoder_create(const hl_turbo_decoder *lender, hl_isa isa);
void hl_soft_decoder_destroy(hl_soft_decoder *decoder);

/* How many blocks of one size iterate at once. A block's result does not depend on that. */
int hl_soft_decoder_slots(const hl_soft_decoder *decoder);

/* Takes the job's soft codeword. The slot goes on from where it was, unless `fresh`. */
void hl_soft_decoder_load(hl_soft_decoder *decoder, int slot, const hl_decode_job *job, bool fresh);
void hl_soft_decoder_iterate(hl_soft_decoder *decoder, int iterations);

/*
 * Writes the posterior soft bits of the whole codeword, and sets `passed`. Only a block that passes
 * has its payload written. Returns the systematic bits' mean magnitude.
 */
int hl_soft_decoder_read(const hl_soft_decoder *decoder, int slot, hl_decode_job *job,
                         int16_t *posterior);

#endif
