#include "tests/support/check.h"

#include <stdlib.h>

#include "phy/fec/soft_decoder.h"
#include "phy/fec/turbo_plan.h"
#include "tests/phy/fec/awgn.h"

static hl_block_encoder *encoder;
static hl_turbo_decoder *lender;
static hl_soft_decoder *decoder;
static hl_random generator = {1};
static awgn_block block;
static int16_t posterior[HL_MAX_CODEWORD_BITS];

static int open_rig(void **state)
{
    (void)state;
    encoder = hl_block_encoder_create(hl_isa_best());
    lender = hl_turbo_decoder_create(hl_isa_best());
    decoder = hl_soft_decoder_create(lender);
    return !encoder || !lender || !decoder;
}

static int close_rig(void **state)
{
    (void)state;
    free(decoder);
    hl_turbo_decoder_destroy(lender);
    hl_block_encoder_destroy(encoder);
    return 0;
}

static void every_size_gives_the_whole_codeword_even_the_bits_not_sent(void **state)
{
    (void)state;
    for (int round = 0; round < 2 * HL_BLOCK_SIZE_COUNT; round++) {
        int bits = hl_block_size_bits(round / 2);
        /* Every other block saturates its soft bits. */
        awgn_case link = {bits, bits > 480 ? 32 : 16, 2 * bits, round % 2 ? 30 : 5};
        hl_decode_job job = awgn_send(encoder, &generator, link, &block);
        (void)hl_soft_decode(decoder, &job, true, 6, posterior);
        assert_true(job.passed && awgn_is_right(&job, &block));
        uint8_t codeword[HL_MAX_CODEWORD_BITS / 8];
        hl_block_encode(encoder, bits, job.check, block.sent, codeword);
        for (int bit = 0; bit < 3 * bits; bit++)
            assert_between(posterior[bit] * (1 - 2 * (codeword[bit / 8] >> (7 - bit % 8) & 1)), 1,
                           HL_SOFT_LIMIT);
    }
}

static void an_iteration_a_call_decodes_as_well_as_the_fast_decoder(void **state)
{
    (void)state;
    int fast_passes = 0;
    int soft_passes = 0;
    for (int round = 0; round < 100; round++) {
        hl_decode_job job = awgn_send(encoder, &generator, (awgn_case){960, 32, 1920, 0.9}, &block);
        hl_block_decode(lender, &job, 1, 8);
        fast_passes += job.passed;
        for (int call = 0; call < 8; call++)
            (void)hl_soft_decode(decoder, &job, call == 0, 1, posterior);
        soft_passes += job.passed;
    }
    assert_between(fast_passes, 30, 95);
    assert_near(soft_passes, fast_passes, 10);
}

static void neither_another_identity_nor_silence_passes(void **state)
{
    (void)state;
    hl_decode_job job = awgn_send(encoder, &generator, (awgn_case){960, 32, 1920, 5}, &block);
    job.check.mask ^= 1U << 31;
    assert_between(hl_soft_decode(decoder, &job, true, 4, posterior), 100, HL_SOFT_LIMIT);
    assert_false(job.passed);
    uint8_t zeros[HL_MAX_BLOCK_BYTES] = {0};
    job.check.mask = hl_envelope_open(hl_turbo_decoder_envelope(lender), 960, 32, zeros);
    memset(block.soft, 0, sizeof block.soft);
    assert_int_equal(hl_soft_decode(decoder, &job, true, 4, posterior), 0);
    assert_false(job.passed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_gives_the_whole_codeword_even_the_bits_not_sent),
        cmocka_unit_test(an_iteration_a_call_decodes_as_well_as_the_fast_decoder),
        cmocka_unit_test(neither_another_identity_nor_silence_passes),
    };
    return cmocka_run_group_tests(tests, open_rig, close_rig);
}
