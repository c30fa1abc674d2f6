/*
 * A coded block: payload, CRC, randomizer, 802.16e turbo code.
 *
 * Bits are packed into bytes, first bit in the most significant place. A codeword is the
 * 3 * block_bits bits of the mother code after subblock interleaving and grouping; what is sent
 * is a subpacket, a cyclic slice of it.
 *
 * A soft bit is an int16_t: HL_SOFT_SCALE * ln(P(0) / P(1)), within +-HL_SOFT_LIMIT. 0 says
 * nothing.
 */
#ifndef HL_PHY_FEC_BLOCK_H
#define HL_PHY_FEC_BLOCK_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

enum {
    HL_BLOCK_SIZE_COUNT = 17,
    HL_MAX_BLOCK_BITS = 4800,
    HL_MAX_BLOCK_BYTES = HL_MAX_BLOCK_BITS / 8,
    HL_MAX_CODEWORD_BITS = 3 * HL_MAX_BLOCK_BITS,
    HL_ROUND_ITERATIONS = 32, /* More gain nothing, so beyond these the decoder starts again. */
    HL_SOFT_SCALE = 16,
    HL_SOFT_LIMIT = 4095,
};

int hl_block_size_bits(int index);       /* ascending with the index */
int hl_block_size_index(int block_bits); /* -1 if the code has no such size */

/* The CRC in a block's last bytes. */
typedef struct {
    int bits;      /* 16 or 32; 0 for none, which also means no early stopping */
    uint32_t mask; /* XORed onto the CRC, so that a block passes only under its own identity */
} hl_block_check;

typedef struct hl_block_encoder hl_block_encoder;

hl_block_encoder *hl_block_encoder_create(hl_isa isa);
void hl_block_encoder_destroy(hl_block_encoder *encoder);

/* Reads (block_bits - check.bits) / 8 bytes and writes 3 * block_bits / 8. The size must exist. */
void hl_block_encode(hl_block_encoder *encoder, int block_bits, hl_block_check check,
                     const uint8_t *payload, uint8_t *codeword);

/* The first codeword bit of subpacket `subpacket_id` (0 to 3). */
int hl_subpacket_start(int block_bits, int subpacket_bits, int subpacket_id);

/* `start_bit` and `subpacket_bits` are multiples of 8; a long subpacket repeats the codeword. */
void hl_subpacket_select(const uint8_t *codeword, int block_bits, int start_bit, int subpacket_bits,
                         uint8_t *subpacket);

typedef struct {
    /* in */
    int block_bits;
    hl_block_check check;
    const int16_t *soft_codeword; /* 3 * block_bits soft bits */
    /* out */
    uint8_t *payload; /* (block_bits - check.bits) / 8 bytes: the best guess, passed or not */
    bool passed;      /* false without a CRC, and if the soft bits leave any bit a toss-up */
    int iterations;   /* full iterations used, rounded up */
} hl_decode_job;

typedef struct hl_turbo_decoder hl_turbo_decoder;

hl_turbo_decoder *hl_turbo_decoder_create(hl_isa isa);
void hl_turbo_decoder_destroy(hl_turbo_decoder *decoder);

/* Adds a received subpacket's soft bits into a soft codeword, saturating at HL_SOFT_LIMIT. */
void hl_subpacket_accumulate(const hl_turbo_decoder *decoder, const int16_t *soft_subpacket,
                             int subpacket_bits, int start_bit, int block_bits,
                             int16_t *soft_codeword);

/*
 * Decodes any number of jobs, of mixed sizes, without allocating. A job's result does not depend
 * on the other jobs or on the instruction set. Many jobs in one call are the fastest. A block with
 * a CRC stops once it passes, or once it is plainly hopeless; that is judged from the size of the
 * soft bits, so they should be true to scale.
 */
void hl_block_decode(hl_turbo_decoder *decoder, hl_decode_job *jobs, int job_count,
                     int max_iterations);

/*
 * The same a job at a time, so that each block can be detected just before it is decoded. Up to
 * HL_MAX_RUNNING_JOBS run side by side, if they share their size and CRC length.
 */
enum { HL_MAX_RUNNING_JOBS = 8 };

bool hl_block_decoder_has_room(const hl_turbo_decoder *decoder, int block_bits, int check_bits);

/* Needs room, and a size that exists. The soft codeword is not read after this call. */
void hl_block_decoder_start(hl_turbo_decoder *decoder, hl_decode_job *job, int max_iterations);

/* Iterates until some job is done, and returns it. NULL if none is running. */
hl_decode_job *hl_block_decoder_finish_one(hl_turbo_decoder *decoder);

#endif
