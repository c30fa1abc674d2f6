/* The canceller against the definitions of a symbol's moments and of the MMSE filter. */
#include "phy/fec/block.h"
#include "phy/mimo/canceller_kernels.h"
#include "phy/mimo/detector_kernels.h"
#include "tests/phy/mimo/reference.h"

enum { SETS = 3, SYMBOLS = SETS * HL_ROW_LANES };

static void check_moments(const hl_bit_map *map, const int16_t *soft, int set, int lane,
                          const hl_expected_symbols *expected)
{
    int bits = hl_clamp(map->bits_per_symbol, 2, HL_MAX_BITS_PER_SYMBOL);
    double complex mean = 0;
    double power = 0;
    for (int label = 0; label < 1 << bits; label++) {
        double chance = 1;
        for (int bit = 0; bit < bits; bit++) {
            double llr = soft[subpacket_place(map, SETS, set, lane, bit)] / (double)HL_SOFT_SCALE;
            bool one = (label >> (bits - 1 - bit) ^ map->inverted >> bit) & 1;
            chance /= 1 + exp(one ? llr : -llr);
        }
        mean += chance * qam_point(bits, label);
        power += chance * pow(cabs(qam_point(bits, label)), 2);
    }
    assert_near(cabs(symbol_at(&expected[set].mean, lane) - mean), 0, 0.02);
    assert_near(pow(expected[set].spread[lane], 2), power - pow(cabs(mean), 2), 0.03);
    assert_true(expected[set].spread[lane] > 0);
}

static void symbols_have_the_mean_and_variance_of_their_soft_bits(void **state)
{
    (void)state;
    hl_random random = {1};
    for (int round = 0; round < 16; round++) {
        hl_bit_map map = (round % 2 ? odd_bit_map : plain_bit_map)(2 + 2 * (round / 2 % 4));
        int most = round < 8 ? 5 * HL_SOFT_SCALE : HL_SOFT_LIMIT;
        int16_t soft[SYMBOLS * HL_MAX_BITS_PER_SYMBOL];
        for (int bit = 0; bit < HL_COUNT(soft); bit++)
            soft[bit] = (int16_t)(hl_random_below(&random, 2 * most + 1) - most);
        FOR_EACH_ISA(isa) {
            hl_expected_symbols expected[SETS];
            HL_SELECT_KERNELS(hl_canceller_kernels, isa)->expect(soft, &map, SETS, expected);
            for (int at = 0; at < SYMBOLS; at++)
                check_moments(&map, soft, at / HL_ROW_LANES, at % HL_ROW_LANES, expected);
        }
    }
}

/* Takes each other stream out in turn, as interference of known mean and variance. */
static void check_estimate(exact_sums sums, int streams, int own, int lane,
                           const hl_expected_symbols *expected, const hl_estimates *estimates)
{
    for (int other = 0; other < streams; other++) {
        if (other == own)
            continue;
        const exact_sums old = sums;
        double weight = pow(expected[other].spread[lane], -2);
        double complex pivot = old.g[other][other] + weight;
        double complex z = old.z[other] + weight * symbol_at(&expected[other].mean, lane);
        for (int i = 0; i < streams; i++) {
            sums.z[i] -= old.g[i][other] * z / pivot;
            for (int j = 0; j < streams; j++)
                sums.g[i][j] -= old.g[i][other] * old.g[other][j] / pivot;
        }
    }
    double sinr = creal(sums.g[own][own]);
    assert_near(estimates[own].sinr[lane] / sinr, 1, 0.01);
    assert_near(cabs(symbol_at(&estimates[own].value, lane) - sums.z[own] / sinr), 0, 0.01);
}

static void each_estimate_is_the_mmse_one_given_the_other_streams(void **state)
{
    (void)state;
    hl_random random = {2};
    for (int streams = 2; streams <= HL_MAX_STREAMS; streams++) {
        const double complex symbols[HL_MAX_STREAMS] = {1, I, -1, -I};
        exact_sums sums[HL_ROW_LANES];
        hl_sum_line lines[MAX_SUM_LINES];
        hl_expected_symbols expected[HL_MAX_STREAMS];
        fill_gaussian(&random, expected, sizeof expected);
        for (int lane = 0; lane < HL_ROW_LANES; lane++) {
            sums[lane] = random_sums(&random, streams, streams, symbols, 20);
            store_sums(&sums[lane], streams, lane, lines);
            for (int stream = 0; stream < streams; stream++)
                expected[stream].spread[lane] = (float)(0.04 + hl_random_uniform(&random));
        }
        FOR_EACH_ISA(isa) {
            const hl_canceller_kernel_table *kernels = HL_SELECT_KERNELS(hl_canceller_kernels, isa);
            hl_sum_line remaining[MAX_SUM_LINES];
            hl_estimates estimates[HL_MAX_STREAMS];
            kernels->cancel(lines, expected, streams, 1, remaining);
            HL_SELECT_KERNELS(hl_detector_kernels, isa)
                ->equalize(HL_EQUALIZE_MMSE, streams, 1, remaining, estimates);
            kernels->restore(expected, streams, estimates);
            for (int lane = 0; lane < HL_ROW_LANES; lane++)
                for (int own = 0; own < streams; own++)
                    check_estimate(sums[lane], streams, own, lane, expected, estimates);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(symbols_have_the_mean_and_variance_of_their_soft_bits),
        cmocka_unit_test(each_estimate_is_the_mmse_one_given_the_other_streams),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
