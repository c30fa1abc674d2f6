#include "harq/feedback.h"

#include "tests/support/check.h"

static hl_verdict word(int index)
{
    return (hl_verdict){.outcome = index == 4 ? HL_OUTCOME_SILENCE
                                   : index    ? HL_OUTCOME_NACK
                                              : HL_OUTCOME_ACK,
                        .alternative = (uint8_t)(index % 4 ? index - 1 : 0)};
}

/* The share misread of one word, with the other channel of its rows busy. */
static double error_rate(int index, double snr_db, int trials)
{
    hl_random random = {1};
    float sinr = (float)hl_db_to_power(snr_db);
    int errors = 0;
    for (int trial = 0; trial < trials; trial++) {
        hl_symbols sent[HL_TILES];
        hl_estimates heard[HL_TILES];
        hl_verdict verdict = word(index);
        hl_verdict neighbour = word(trial % 5);
        hl_tiles_put(&verdict, trial % 2, 1, sent);
        hl_tiles_put(&neighbour, 1 - trial % 2, 1, sent);
        for (int row = 0; row < HL_TILES; row++)
            for (int lane = 0; lane < HL_ROW_LANES; lane++) {
                float complex noise = hl_random_gaussian(&random) / sqrtf(sinr);
                heard[row].value.re[lane] = sent[row].re[lane] + crealf(noise);
                heard[row].value.im[lane] = sent[row].im[lane] + cimagf(noise);
                heard[row].sinr[lane] = sinr;
            }
        hl_verdict read = {0};
        hl_tiles_detect(heard, trial % 2, 1, &read);
        errors += read.outcome != verdict.outcome || read.alternative != verdict.alternative;
    }
    return (double)errors / trials;
}

static void all_five_outcomes_are_told_apart(void **state)
{
    (void)state;
    for (int index = 0; index < 5; index++)
        assert_near(error_rate(index, 5, 200), 0, 0);
}

/* Silence is misread when any of four orthogonal words, of energy 24 snr, passes half its energy.
 */
static void errors_are_those_of_orthogonal_signals(void **state)
{
    (void)state;
    double one_word = erfc(sqrt(24 * hl_db_to_power(-5) / 4)) / 2;
    assert_near(error_rate(4, -5, 10000), 1 - pow(1 - one_word, 4), 0.01);
}

static void impairment_has_the_rates_asked_for(void **state)
{
    (void)state;
    hl_random random = {2};
    int counts[3] = {0};
    for (int trial = 0; trial < 50000; trial++) {
        hl_verdict verdict = word(0);
        hl_verdict_impair(&verdict, 0.1, 0.02, &random);
        counts[verdict.outcome]++;
    }
    assert_near(counts[HL_OUTCOME_SILENCE], 5000, 250);
    assert_near(counts[HL_OUTCOME_NACK], 1000, 120);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_five_outcomes_are_told_apart),
        cmocka_unit_test(errors_are_those_of_orthogonal_signals),
        cmocka_unit_test(impairment_has_the_rates_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
