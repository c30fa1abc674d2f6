#include "tests/support/check.h"

#include "phy/fec/envelope.h"
#include "tests/phy/fec/awgn.h"

enum { BATCH = 4 * HL_BLOCK_SIZE_COUNT, ITERATIONS = 8 };

static hl_block_encoder *encoder;
static hl_turbo_decoder *decoders[HL_ISA_COUNT]; /* NULL where unsupported */
static hl_turbo_decoder *best;
static hl_random generator = {1};
static awgn_block blocks[BATCH];
static hl_decode_job jobs[BATCH];

static void send_block(int i, awgn_case link)
{
    jobs[i] = awgn_send(encoder, &generator, link, &blocks[i]);
}

static void send_every_size(int check_bits, double rate, double eb_n0_db)
{
    for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++) {
        int bits = hl_block_size_bits(i);
        send_block(i, (awgn_case){bits, check_bits, (int)(bits / rate), eb_n0_db});
    }
}

static void every_size_decodes_and_stops_early(void **state)
{
    (void)state;
    for (int check_bits = 0; check_bits <= 32; check_bits += 16) {
        send_every_size(check_bits, 0.5, 5);
        hl_block_decode(best, jobs, HL_BLOCK_SIZE_COUNT, ITERATIONS);
        for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++) {
            assert_true(awgn_is_right(&jobs[i], &blocks[i]));
            assert_int_equal(jobs[i].passed, check_bits > 0);
            if (check_bits > 0)
                assert_in_range(jobs[i].iterations, 1, 3);
            else
                assert_int_equal(jobs[i].iterations, ITERATIONS);
        }
    }
}

static void a_block_passes_only_under_its_own_mask(void **state)
{
    (void)state;
    for (int check_bits = 16; check_bits <= 32; check_bits += 16) {
        for (int bit = 0; bit < check_bits; bit++) {
            send_block(bit, (awgn_case){144, check_bits, 432, 8});
            jobs[bit].check.mask ^= 1U << bit;
        }
        hl_block_decode(best, jobs, check_bits, ITERATIONS);
        for (int bit = 0; bit < check_bits; bit++) {
            assert_false(jobs[bit].passed);
            assert_true(awgn_is_right(&jobs[bit], &blocks[bit]));
        }
    }
}

/* Many iterations drive every cost to its limit; an overflow would wreck the block. */
static void saturated_input_with_wrong_bits_decodes(void **state)
{
    (void)state;
    send_every_size(0, 1.0 / 3, 40);
    for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++)
        for (int bit = 7; bit < 3 * jobs[i].block_bits; bit += 41)
            blocks[i].soft[bit] = (int16_t)-blocks[i].soft[bit];
    hl_block_decode(best, jobs, HL_BLOCK_SIZE_COUNT, 20);
    for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++)
        assert_true(awgn_is_right(&jobs[i], &blocks[i]));
}

/* All of A and nearly half of B are missing. */
static void parity_with_few_systematic_bits_decodes(void **state)
{
    (void)state;
    send_every_size(16, 1.0 / 3, 12);
    for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++)
        memset(blocks[i].soft, 0, sizeof(int16_t) * (size_t)(3 * jobs[i].block_bits / 4 - 2));
    hl_block_decode(best, jobs, HL_BLOCK_SIZE_COUNT, ITERATIONS);
    for (int i = 0; i < HL_BLOCK_SIZE_COUNT; i++)
        assert_true(jobs[i].passed && awgn_is_right(&jobs[i], &blocks[i]));
}

/* The worst case: the mask is the one under which a guess of all zeros is right. */
static void erased_input_never_passes(void **state)
{
    (void)state;
    static hl_envelope envelope;
    hl_envelope_init(&envelope, hl_isa_best());
    for (int i = 0; i < BATCH; i++) {
        int bits = hl_block_size_bits(i / 4);
        int check_bits = i % 2 ? 16 : 32;
        uint8_t zeros[HL_MAX_BLOCK_BYTES] = {0};
        send_block(i, (awgn_case){bits, check_bits, bits, 0});
        jobs[i].check.mask = hl_envelope_open(&envelope, bits, check_bits, zeros);
        memset(blocks[i].soft, 0, sizeof blocks[i].soft);
        for (int known = 0; i % 4 >= 2 && known < bits / 2; known++)
            blocks[i].soft[hl_random_below(&generator, 3 * bits)] = 100;
    }
    hl_block_decode(best, jobs, BATCH, ITERATIONS);
    for (int i = 0; i < BATCH; i++)
        assert_false(jobs[i].passed);
}

static void hopeless_blocks_are_given_up_early(void **state)
{
    (void)state;
    for (int i = 0; i < 12; i++)
        send_block(i, (awgn_case){i % 3 ? 960 : 4800, i ? 32 : 0, i % 3 ? 1920 : 9600, -2});
    hl_block_decode(best, jobs, 12, ITERATIONS);
    assert_int_equal(jobs[0].iterations, ITERATIONS);
    for (int i = 1; i < 12; i++) {
        assert_false(jobs[i].passed);
        assert_in_range(jobs[i].iterations, 2, 5);
    }
}

static void a_job_of_no_valid_size_fails_alone(void **state)
{
    (void)state;
    send_every_size(16, 0.5, 8);
    jobs[0].block_bits = 56;
    hl_block_decode(best, jobs, 2, ITERATIONS);
    assert_false(jobs[0].passed);
    assert_true(jobs[1].passed);
}

/* Decodes the jobs in calls of `call_size` and compares them with their earlier results. */
static void assert_same_results(hl_turbo_decoder *decoder, int call_size)
{
    static uint8_t payloads[BATCH][HL_MAX_BLOCK_BYTES];
    hl_decode_job again[BATCH];
    memset(payloads, 0, sizeof payloads);
    for (int i = 0; i < BATCH; i++) {
        again[i] = jobs[BATCH - 1 - i];
        again[i].payload = payloads[i];
    }
    for (int i = 0; i < BATCH; i += call_size)
        hl_block_decode(decoder, again + i, hl_min(call_size, BATCH - i), ITERATIONS);
    for (int i = 0; i < BATCH; i++) {
        const hl_decode_job *earlier = &jobs[BATCH - 1 - i];
        assert_int_equal(again[i].passed, earlier->passed);
        assert_int_equal(again[i].iterations, earlier->iterations);
        assert_memory_equal(again[i].payload, earlier->payload, awgn_payload_bytes(earlier));
    }
}

static void every_isa_matches_c(void **state)
{
    (void)state;
    static const int16_t extremes[] = {INT16_MIN, -HL_SOFT_LIMIT, 0, HL_SOFT_LIMIT, INT16_MAX};
    for (int i = 0; i < BATCH; i++) {
        int bits = hl_block_size_bits(i / 4);
        send_block(i, (awgn_case){bits, 16 * (i / 4 % 3), 3 * bits, 0.5});
        for (int bit = 0; i % 4 > 0 && bit < 3 * bits; bit++) {
            const int values[] = {extremes[hl_random_below(&generator, HL_COUNT(extremes))],
                                  hl_random_below(&generator, 1201) - 600,
                                  hl_random_below(&generator, 3) - 1};
            blocks[i].soft[bit] = (int16_t)values[i % 4 - 1];
        }
    }
    hl_block_decode(decoders[HL_ISA_C], jobs, BATCH, ITERATIONS);
    for (int isa = HL_ISA_C + 1; isa < HL_ISA_COUNT; isa++)
        if (decoders[isa])
            assert_same_results(decoders[isa], BATCH);
}

static void results_do_not_depend_on_the_batch(void **state)
{
    (void)state;
    static const int sizes[] = {72, 480, 960, 960};
    for (int i = 0; i < BATCH; i++) {
        int bits = sizes[hl_random_below(&generator, HL_COUNT(sizes))];
        send_block(i, (awgn_case){bits, i % 5 ? 32 : 16, 2 * bits, 0.5 * (i % 7) - 0.5});
    }
    hl_block_decode(best, jobs, BATCH, ITERATIONS);
    int passed = 0;
    for (int i = 0; i < BATCH; i++)
        passed += jobs[i].passed;
    assert_in_range(passed, BATCH / 4, 3 * BATCH / 4);
    assert_same_results(best, 1);
    assert_same_results(best, 11);
    assert_same_results(best, BATCH);
}

/* Slots that held W before, or longer blocks, must not leave any to a block that has none. */
static void results_do_not_depend_on_what_a_slot_held(void **state)
{
    (void)state;
    for (int i = 0; i < BATCH; i++) {
        int bits = i % 4 ? 480 : 960;
        int sent_bits = hl_random_below(&generator, 4) ? 3 * bits / 2 : 3 * bits;
        send_block(i, (awgn_case){bits, 32, sent_bits, 1.5});
    }
    for (int i = 0; i < BATCH; i++) {
        hl_turbo_decoder *fresh = hl_turbo_decoder_create(hl_isa_best());
        hl_block_decode(fresh, &jobs[i], 1, ITERATIONS);
        hl_turbo_decoder_destroy(fresh);
    }
    assert_same_results(best, 1);
    assert_same_results(best, BATCH);
}

static double block_error_rate(awgn_case link, int batches)
{
    int errors = 0;
    for (int batch = 0; batch < batches; batch++) {
        for (int i = 0; i < BATCH; i++)
            send_block(i, link);
        hl_block_decode(best, jobs, BATCH, ITERATIONS);
        for (int i = 0; i < BATCH; i++) {
            assert_true(!jobs[i].passed || awgn_is_right(&jobs[i], &blocks[i]));
            errors += !jobs[i].passed;
        }
    }
    return (double)errors / (batches * BATCH);
}

/* The Eb/N0 figures are those of a floating-point log-MAP decoder; see docs/turbo-code.md. */
static void error_rates_are_near_log_map(void **state)
{
    (void)state;
    const double allowed_db = 0.25;
    assert_between(block_error_rate((awgn_case){480, 32, 960, 1.14 + allowed_db}, 20), 0.01, 0.1);
    assert_between(block_error_rate((awgn_case){480, 32, 960, 1.56 + allowed_db}, 100), 1e-4, 0.01);
    assert_between(block_error_rate((awgn_case){480, 32, 1440, 0.62 + allowed_db}, 20), 0.01, 0.1);
    assert_between(block_error_rate((awgn_case){480, 32, 640, 2.63 + allowed_db}, 20), 0.01, 0.1);
    /* The longer block gains about 0.1 dB, unless blocks are given up that would have passed. */
    assert_between(block_error_rate((awgn_case){960, 32, 1920, 1.14}, 30), 0.01, 0.1);
}

static void accumulation_wraps_and_saturates(void **state)
{
    (void)state;
    enum { CODEWORD_BITS = 216, SUBPACKET_BITS = 1000, START_BIT = 200 };
    int16_t subpacket[SUBPACKET_BITS];
    int16_t expected[CODEWORD_BITS] = {0};
    for (int i = 0; i < SUBPACKET_BITS; i++) {
        subpacket[i] = (int16_t)(hl_random_below(&generator, 2 * HL_SOFT_LIMIT) - HL_SOFT_LIMIT);
        int16_t *sum = &expected[(START_BIT + i) % CODEWORD_BITS];
        *sum = (int16_t)hl_clamp(*sum + subpacket[i], -HL_SOFT_LIMIT, HL_SOFT_LIMIT);
    }
    for (int isa = 0; isa < HL_ISA_COUNT; isa++) {
        if (!decoders[isa])
            continue;
        int16_t sums[CODEWORD_BITS] = {0};
        hl_subpacket_accumulate(decoders[isa], subpacket, SUBPACKET_BITS, START_BIT,
                                CODEWORD_BITS / 3, sums);
        assert_memory_equal(sums, expected, sizeof sums);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_decodes_and_stops_early),
        cmocka_unit_test(a_block_passes_only_under_its_own_mask),
        cmocka_unit_test(saturated_input_with_wrong_bits_decodes),
        cmocka_unit_test(parity_with_few_systematic_bits_decodes),
        cmocka_unit_test(erased_input_never_passes),
        cmocka_unit_test(hopeless_blocks_are_given_up_early),
        cmocka_unit_test(a_job_of_no_valid_size_fails_alone),
        cmocka_unit_test(every_isa_matches_c),
        cmocka_unit_test(results_do_not_depend_on_the_batch),
        cmocka_unit_test(results_do_not_depend_on_what_a_slot_held),
        cmocka_unit_test(error_rates_are_near_log_map),
        cmocka_unit_test(accumulation_wraps_and_saturates),
    };
    encoder = hl_block_encoder_create(hl_isa_best());
    for (int isa = 0; isa < HL_ISA_COUNT; isa++)
        if (hl_isa_supported((hl_isa)isa))
            decoders[isa] = hl_turbo_decoder_create((hl_isa)isa);
    best = decoders[hl_isa_best()];
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    for (int isa = 0; isa < HL_ISA_COUNT; isa++)
        hl_turbo_decoder_destroy(decoders[isa]);
    hl_block_encoder_destroy(encoder);
    return failures;
}
