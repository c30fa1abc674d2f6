#include "phy/fec/block.h"
#include "phy/mimo/demapper_kernels.h"
#include "tests/phy/mimo/reference.h"

enum {
    VECTORS = 3,
    MAX_SETS = VECTORS * HL_MAX_STREAMS,
    MAX_SOFT = MAX_SETS * 16 * HL_MAX_BITS_PER_SYMBOL
};

/* |y - A s|^2 / N0, less what does not depend on s. */
static double distance(const exact_sums *sums, int streams, const double complex *symbols)
{
    double complex sum = 0;
    for (int i = 0; i < streams; i++) {
        sum -= 2 * conj(symbols[i]) * sums->z[i];
        for (int j = 0; j < streams; j++)
            sum += conj(symbols[i]) * sums->g[i][j] * symbols[j];
    }
    return creal(sum);
}

/* Max-log soft bits by trying every combination of points. */
static void try_everything(const exact_sums *sums, int streams, const hl_bit_map *map, int vector,
                           int lane, double *soft)
{
    int bits = map->bits_per_symbol;
    double least[HL_MAX_STREAMS * HL_MAX_BITS_PER_SYMBOL][2];
    for (int bit = 0; bit < HL_COUNT(least); bit++)
        least[bit][0] = least[bit][1] = INFINITY;
    for (int labels = 0; labels < 1 << streams * bits; labels++) {
        double complex symbols[HL_MAX_STREAMS];
        for (int i = 0; i < streams; i++)
            symbols[i] = qam_point(bits, (labels >> (streams - 1 - i) * bits) % (1 << bits));
        double here = distance(sums, streams, symbols);
        for (int bit = 0; bit < streams * bits; bit++) {
            int value = (labels >> (streams * bits - 1 - bit) ^ map->inverted >> bit % bits) & 1;
            least[bit][value] = fmin(least[bit][value], here);
        }
    }
    for (int bit = 0; bit < streams * bits; bit++)
        soft[subpacket_place(map, VECTORS * streams, vector * streams + bit / bits, lane,
                             bit % bits)] =
            fmax(fmin(HL_SOFT_SCALE * (least[bit][1] - least[bit][0]), HL_SOFT_LIMIT),
                 -HL_SOFT_LIMIT);
}

static void check_demapping(hl_random *random, hl_bit_map map)
{
    hl_estimates estimates[VECTORS];
    double expected[MAX_SOFT];
    fill_gaussian(random, estimates, sizeof estimates);
    for (int i = 0; i < VECTORS * HL_ROW_LANES; i++) {
        float sinr = (float)hl_db_to_power(45 * hl_random_uniform(random) - 10);
        estimates[i / 16].sinr[i % 16] = sinr;
        exact_sums sums = {{{sinr}}, {sinr * symbol_at(&estimates[i / 16].value, i % 16)}};
        try_everything(&sums, 1, &map, i / 16, i % 16, expected);
    }
    FOR_EACH_ISA(isa) {
        int16_t soft[MAX_SOFT];
        HL_SELECT_KERNELS(hl_demapper_kernels, isa)->demap(estimates, &map, VECTORS, soft);
        for (int i = 0; i < VECTORS * HL_ROW_LANES * map.bits_per_symbol; i++)
            assert_near(soft[i], expected[i], 0.52);
    }
}

static void soft_bits_are_exactly_max_log(void **state)
{
    (void)state;
    hl_random random = {1};
    for (int round = 0; round < 30; round++)
        check_demapping(&random,
                        (round % 2 ? odd_bit_map : plain_bit_map)(2 + 2 * (round / 2 % 4)));
}

static void make_search(hl_random *random, int streams, const hl_bit_map *map, double snr_db,
                        hl_sum_line *lines, double *expected)
{
    for (int i = 0; i < VECTORS * HL_ROW_LANES; i++) {
        double complex symbols[HL_MAX_STREAMS];
        for (int stream = 0; stream < streams; stream++)
            symbols[stream] =
                qam_point(map->bits_per_symbol, hl_random_below(random, 1 << map->bits_per_symbol));
        exact_sums sums = random_sums(random, streams, streams, symbols, hl_db_to_power(snr_db));
        store_sums(&sums, streams, i % 16, lines + i / 16 * hl_sum_lines(streams));
        try_everything(&sums, streams, map, i / 16, i % 16, expected);
    }
}

static void the_search_is_exact_for_two_streams(void **state)
{
    (void)state;
    hl_random random = {2};
    for (int round = 0; round < 7; round++) {
        hl_bit_map map = (round % 2 ? odd_bit_map : plain_bit_map)(2 + 2 * (round / 2 % 4));
        hl_sum_line lines[VECTORS * MAX_SUM_LINES];
        double expected[MAX_SOFT];
        make_search(&random, 2, &map, 5.0 * round - 5, lines, expected);
        FOR_EACH_ISA(isa) {
            int16_t soft[MAX_SOFT];
            HL_SELECT_KERNELS(hl_demapper_kernels, isa)->search(lines, 2, VECTORS, &map, soft);
            for (int i = 0; i < 2 * VECTORS * HL_ROW_LANES * map.bits_per_symbol; i++)
                assert_near(soft[i], expected[i], 0.6);
        }
    }
}

static void the_bounded_search_comes_near_the_full_one(void **state)
{
    (void)state;
    hl_random random = {3};
    for (int streams = 3; streams <= 4; streams++) {
        hl_bit_map map = plain_bit_map(streams == 3 ? 4 : 2);
        hl_sum_line lines[VECTORS * MAX_SUM_LINES];
        double expected[MAX_SOFT];
        make_search(&random, streams, &map, streams == 3 ? 12 : 5, lines, expected);
        FOR_EACH_ISA(isa) {
            int16_t soft[MAX_SOFT];
            HL_SELECT_KERNELS(hl_demapper_kernels, isa)
                ->search(lines, streams, VECTORS, &map, soft);
            int count = streams * VECTORS * HL_ROW_LANES * map.bits_per_symbol;
            int same_sign = 0;
            int exact = 0;
            for (int i = 0; i < count; i++) {
                same_sign += soft[i] * expected[i] >= 0;
                exact += fabs(soft[i] - expected[i]) < 0.6;
            }
            assert_between(same_sign, 0.97 * count, count);
            assert_between(exact, 0.6 * count, count);
        }
    }
}

static void any_input_gives_soft_bits_in_range(void **state)
{
    (void)state;
    hl_random random = {4};
    for (int round = 0; round < 32; round++) {
        int streams = 1 + round % 4;
        hl_bit_map map = odd_bit_map(2 + 2 * (round / 4 % 4));
        hl_estimates estimates[MAX_SETS];
        hl_sum_line lines[VECTORS * MAX_SUM_LINES] = {{0}};
        fill_extreme(&random, estimates, sizeof estimates);
        if (round >= 16)
            fill_extreme(&random, lines, sizeof lines);
        int16_t in_c[MAX_SOFT];
        hl_demapper_kernels_c.demap(estimates, &map, VECTORS * streams, in_c);
        FOR_EACH_ISA(isa) {
            int16_t alone[MAX_SOFT];
            int16_t joint[MAX_SOFT];
            const hl_demapper_kernel_table *kernels = HL_SELECT_KERNELS(hl_demapper_kernels, isa);
            kernels->demap(estimates, &map, VECTORS * streams, alone);
            kernels->search(lines, streams, VECTORS, &map, joint);
            for (int i = 0; i < streams * VECTORS * HL_ROW_LANES * map.bits_per_symbol; i++) {
                assert_near(alone[i], 0, HL_SOFT_LIMIT);
                assert_near(alone[i], in_c[i], 1);
                /* A channel of zeros says nothing. */
                assert_near(joint[i], 0, round >= 16 ? HL_SOFT_LIMIT : 0);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(soft_bits_are_exactly_max_log),
        cmocka_unit_test(the_search_is_exact_for_two_streams),
        cmocka_unit_test(the_bounded_search_comes_near_the_full_one),
        cmocka_unit_test(any_input_gives_soft_bits_in_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
