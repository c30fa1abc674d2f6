/* Random blocks sent over AWGN, for the turbo code's tests and measurements. */
#ifndef TESTS_PHY_FEC_AWGN_H
#define TESTS_PHY_FEC_AWGN_H

#include <string.h>

#include "phy/base/random.h"
#include "phy/fec/block.h"

typedef struct {
    int block_bits, check_bits;
    int sent_bits;   /* from the start of the codeword */
    double eb_n0_db; /* the CRC counts as data */
} awgn_case;

typedef struct {
    uint8_t sent[HL_MAX_BLOCK_BYTES], decoded[HL_MAX_BLOCK_BYTES];
    int16_t soft[HL_MAX_CODEWORD_BITS];
} awgn_block;

/* Fills `block`, and returns the job that decodes it. */
static inline hl_decode_job awgn_send(hl_block_encoder *encoder, hl_random *random, awgn_case link,
                                      awgn_block *block)
{
    hl_block_check check = {link.check_bits, (uint32_t)hl_random_bits(random)};
    uint8_t codeword[HL_MAX_CODEWORD_BITS / 8];
    hl_random_fill(random, block->sent, (size_t)link.block_bits / 8);
    hl_block_encode(encoder, link.block_bits, check, block->sent, codeword);

    int codeword_bits = 3 * link.block_bits;
    float mean = (float)(4 * hl_db_to_power(link.eb_n0_db) * link.block_bits / link.sent_bits);
    float complex noise = 0;
    memset(block->soft, 0, sizeof(int16_t) * (size_t)codeword_bits);
    for (int i = 0; i < link.sent_bits; i++) {
        if (i % 2 == 0)
            noise = 2 * sqrtf(mean) * hl_random_gaussian(random);
        int bit = i % codeword_bits;
        int sign = 1 - 2 * ((codeword[bit / 8] >> (7 - bit % 8)) & 1);
        float llr = (float)sign * mean + (i % 2 ? cimagf(noise) : crealf(noise));
        int sum = block->soft[bit] + (int)lrintf(HL_SOFT_SCALE * llr);
        block->soft[bit] = (int16_t)hl_clamp(sum, -HL_SOFT_LIMIT, HL_SOFT_LIMIT);
    }
    return (hl_decode_job){.block_bits = link.block_bits,
                           .check = check,
                           .soft_codeword = block->soft,
                           .payload = block->decoded};
}

static inline size_t awgn_payload_bytes(const hl_decode_job *job)
{
    return (size_t)(job->block_bits - job->check.bits) / 8;
}

static inline bool awgn_is_right(const hl_decode_job *job, const awgn_block *block)
{
    return memcmp(block->sent, job->payload, awgn_payload_bytes(job)) == 0;
}

#endif
