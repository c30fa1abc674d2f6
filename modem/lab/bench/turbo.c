/* Times the turbo decoder alone, at rate 1/2 on AWGN. */
#include <stdlib.h>
#include <string.h>

#include "modem/lab/bench/trial.h"
#include "phy/base/random.h"
#include "phy/channel/noise.h"
#include "phy/fec/block.h"

enum { ITERATIONS = 4, BATCH_BITS = 16 * HL_MAX_BLOCK_BITS, MAX_BATCH_BLOCKS = 80 };

typedef struct {
    hl_block_encoder *encoder;
    hl_turbo_decoder *decoder;
    hl_random random;
    hl_decode_job jobs[MAX_BATCH_BLOCKS];
    uint8_t sent[BATCH_BITS / 8], decoded[BATCH_BITS / 8];
    int16_t soft[3 * BATCH_BITS];
    float complex noise[HL_MAX_BLOCK_BITS];
} turbo_bench;

/* A block without a CRC cannot stop early. */
static hl_decode_job send_block(turbo_bench *bench, const hl_trial_input *input, int index)
{
    int bits = input->block_bits;
    uint8_t *payload = bench->sent + index * bits / 8;
    int16_t *soft = bench->soft + 3 * index * bits;
    uint8_t codeword[HL_MAX_CODEWORD_BITS / 8];
    hl_random_fill(&bench->random, payload, (size_t)bits / 8);
    hl_block_encode(bench->encoder, bits, (hl_block_check){0}, payload, codeword);

    /* A log-likelihood ratio on AWGN has a variance of twice its mean. */
    float mean = (float)(2 * hl_db_to_power(input->snr_db));
    hl_noise noise = {hl_random_bits(&bench->random), 4 * mean, input->isa};
    memset(bench->noise, 0, sizeof(float complex) * (size_t)bits);
    hl_noise_add(&noise, 0, bench->noise, bits);
    for (int bit = 0; bit < 2 * bits; bit++) {
        float sign = (float)(1 - 2 * (codeword[bit / 8] >> (7 - bit % 8) & 1));
        soft[bit] = (int16_t)(HL_SOFT_SCALE * (sign * mean + ((const float *)bench->noise)[bit]));
    }
    return (hl_decode_job){
        .block_bits = bits, .soft_codeword = soft, .payload = bench->decoded + index * bits / 8};
}

static bool run_batches(turbo_bench *bench, const hl_trial_input *input, hl_trial *trial,
                        hl_error *error)
{
    int bytes = input->block_bits / 8;
    int batch_blocks = hl_min(BATCH_BITS / input->block_bits, MAX_BATCH_BLOCKS);
    int wrong = 0;
    for (int done = 0; done < input->count; done += batch_blocks) {
        int count = hl_min(batch_blocks, input->count - done);
        for (int index = 0; index < count; index++)
            bench->jobs[index] = send_block(bench, input, index);
        double mark_s = hl_thread_seconds();
        hl_block_decode(bench->decoder, bench->jobs, count, ITERATIONS);
        hl_trial_charge(trial, 0, &mark_s);
        for (int index = 0; index < count; index++) {
            if (bench->jobs[index].iterations != ITERATIONS)
                return hl_fail(error, "a block stopped early");
            wrong +=
                !!memcmp(bench->sent + index * bytes, bench->jobs[index].payload, (size_t)bytes);
        }
    }
    trial->delivered_bits = (double)(input->count - wrong) * input->block_bits;
    /* Even noise this weak spoils a block now and then. */
    return wrong <= 1 || hl_fail(error, "%d of %d blocks came out wrong", wrong, input->count);
}

bool hl_trial_turbo(const hl_trial_input *input, hl_trial *trial, hl_error *error)
{
    turbo_bench *bench = hl_allocate(1, sizeof *bench);
    if (!bench)
        return hl_fail(error, "out of memory");
    bench->random.state = input->seed;
    bench->encoder = hl_block_encoder_create(input->isa);
    bench->decoder = hl_turbo_decoder_create(input->isa);
    bool done = bench->encoder && bench->decoder ? run_batches(bench, input, trial, error)
                                                 : hl_fail(error, "out of memory");
    hl_block_encoder_destroy(bench->encoder);
    hl_turbo_decoder_destroy(bench->decoder);
    free(bench);
    return done;
}
