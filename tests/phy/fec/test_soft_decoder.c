#include "tests/support/check.h"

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
    decoder = hl_soft_decoder_create(lender, hl_isa_best());
    return !encoder || !lender || !decoder;
}

static int close_rig(void **state)
{
    (void)state;
    hl_soft_decoder_destroy(decoder);
    hl_turbo_decoder_destroy(lender);
    hl_block_encoder_destroy(encoder);
    return 0;
}

static int decode(hl_decode_job *job, bool fresh, int iterations)
{
    hl_soft_decoder_load(decoder, 0, job, fresh);
    hl_soft_decoder_iterate(decoder, iterations);
    return hl_soft_decoder_read(decoder, 0, job, posterior);
}

static void every_size_gives_the_whole_codeword_even_the_bits_not_sent(void **state)
{
    (void)state;
    for (int round = 0; round < 2 * HL_BLOCK_SIZE_COUNT; round++) {
        int bits = hl_block_size_bits(round / 2);
        /* Every other block saturates its soft bits. */
        awgn_case link = {bits, bits > 480 ? 32 : 16, 2 * bits, round % 2 ? 30 : 5};
        hl_decode_job job = awgn_send(encoder, &generator, link, &block);
        (void)decode(&job, true, 6);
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
            (void)decode(&job, call == 0, 1);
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
    assert_between(decode(&job, true, 4), 100, HL_SOFT_LIMIT);
    assert_false(job.passed);
    uint8_t zeros[HL_MAX_BLOCK_BYTES] = {0};
    job.check.mask = hl_envelope_open(hl_turbo_decoder_envelope(lender), 960, 32, zeros);
    memset(block.soft, 0, sizeof block.soft);
    assert_int_equal(decode(&job, true, 4), 0);
    assert_false(job.passed);
}

static void neither_the_slot_nor_its_past_nor_the_instruction_set_matters(void **state)
{
    (void)state;
    static awgn_block other;
    static int16_t in_company[HL_MAX_CODEWORD_BITS];
    for (int round = 0; round < 4 * HL_ISA_COUNT; round++) {
        hl_isa isa = round % HL_ISA_COUNT;
        if (!hl_isa_supported(isa))
            continue;
        int bits = hl_block_size_bits(4 * (round / HL_ISA_COUNT) + 2);
        awgn_case link = {bits, 16, 2 * bits, 0.5};
        hl_decode_job job = awgn_send(encoder, &generator, link, &block);
        (void)decode(&job, true, 2);
        (void)decode(&job, false, 1);

        hl_soft_decoder *shared = hl_soft_decoder_create(lender, isa);
        int slots = hl_soft_decoder_slots(shared);
        for (int call = 0; call < 3; call++) {
            hl_decode_job neighbour = awgn_send(encoder, &generator, link, &other);
            for (int slot = 0; slot < slots; slot++)
                hl_soft_decoder_load(shared, slot,
                                     call > 0 && slot == slots - 1 ? &job : &neighbour,
                                     slot < slots - 1 || call < 2);
            hl_soft_decoder_iterate(shared, call == 2 ? 1 : 2);
        }
        (void)hl_soft_decoder_read(shared, slots - 1, &job, in_company);
        hl_soft_decoder_destroy(shared);
        assert_memory_equal(in_company, posterior, sizeof(int16_t[3]) * (size_t)bits);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_gives_the_whole_codeword_even_the_bits_not_sent),
        cmocka_unit_test(an_iteration_a_call_decodes_as_well_as_the_fast_decoder),
        cmocka_unit_test(neither_another_identity_nor_silence_passes),
        cmocka_unit_test(neither_the_slot_nor_its_past_nor_the_instruction_set_matters),
    };
    return cmocka_run_group_tests(tests, open_rig, close_rig);
}
