#include "phy/fec/soft_decoder.h"

#include <stdlib.h>
#include <string.h>

#include "phy/fec/soft_turbo_kernels.h"

struct hl_soft_decoder {
    const hl_soft_turbo_kernels *kernels;
    void *workspace;
    const hl_turbo_decoder *lender;
    const hl_turbo_plan *plan;
};

hl_soft_decoder *hl_soft_decoder_create(const hl_turbo_decoder *lender, hl_isa isa)
{
    hl_soft_decoder *decoder = hl_allocate(1, sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->lender = lender;
    decoder->kernels = HL_SELECT_KERNELS(hl_soft_turbo, isa);
    decoder->workspace = hl_allocate(1, decoder->kernels->workspace_bytes);
    if (decoder->workspace)
        return decoder;
    free(decoder);
    return NULL;
}

void hl_soft_decoder_destroy(hl_soft_decoder *decoder)
{
    if (decoder)
        free(decoder->workspace);
    free(decoder);
}

int hl_soft_decoder_slots(const hl_soft_decoder *decoder)
{
    return decoder->kernels->slots;
}

void hl_soft_decoder_load(hl_soft_decoder *decoder, int slot, const hl_decode_job *job, bool fresh)
{
    decoder->plan = hl_turbo_decoder_plan(decoder->lender, job->block_bits);
    decoder->kernels->load(decoder->workspace, decoder->plan, slot, job->soft_codeword, fresh);
}

void hl_soft_decoder_iterate(hl_soft_decoder *decoder, int iterations)
{
    decoder->kernels->iterate(decoder->workspace, decoder->plan, iterations);
}

int hl_soft_decoder_read(const hl_soft_decoder *decoder, int slot, hl_decode_job *job,
                         int16_t *posterior)
{
    uint8_t block[HL_MAX_BLOCK_BYTES];
    decoder->kernels->read(decoder->workspace, decoder->plan, slot, posterior, block);
    int magnitude_sum = 0;
    int toss_ups = 0;
    /* Knowing that the bits come in whole bytes, the compiler vectorizes this. */
    for (int bit = 0; bit < job->block_bits / 8 * 8; bit++) {
        magnitude_sum += abs(posterior[bit]);
        toss_ups += posterior[bit] == 0;
    }
    job->passed = job->check.bits > 0 && toss_ups == 0 &&
                  hl_envelope_open(hl_turbo_decoder_envelope(decoder->lender), job->block_bits,
                                   job->check.bits, block) ==
                      (job->check.mask & UINT32_MAX >> (32 - job->check.bits));
    if (job->passed)
        memcpy(job->payload, block, (size_t)(job->block_bits - job->check.bits) / 8);
    return magnitude_sum / job->block_bits;
}
