#include "tests/phy/fixture.h"

static void profiles_have_the_rates_of_802_16(void **state)
{
    (void)state;
    static const double expected[][3] = {{1.25, 128, 1.4e6},
                                         {2.5, 256, 2.8e6},
                                         {5, 512, 5.6e6},
                                         {10, 1024, 11.2e6},
                                         {20, 2048, 22.4e6}};
    for (int i = 0; i < HL_COUNT(expected); i++) {
        hl_numerology numerology = profile(expected[i][0]);
        assert_near(numerology.fft_size, expected[i][1], 0);
        assert_near(numerology.sample_rate_hz, expected[i][2], 0);
        assert_near(numerology.symbol_samples / numerology.sample_rate_hz, 102.857e-6, 1e-9);
    }
    hl_numerology numerology;
    assert_false(hl_numerology_init(&numerology, 7, 8, NULL));
    assert_false(hl_numerology_init(&numerology, 10, 16, NULL));
}

static void every_order_takes_each_row_once(void **state)
{
    (void)state;
    enum { SYMBOLS = 12 };
    FOR_EACH_PROFILE(numerology)
        for (hl_row_order order = 0; order < HL_ORDER_COUNT; order++) {
            hl_row rows[SYMBOLS * HL_MAX_COLUMNS];
            bool taken[SYMBOLS][HL_MAX_COLUMNS] = {{false}};
            hl_rows_locate(&numerology, order, 0, SYMBOLS * numerology.columns, rows);
            for (int i = 0; i < SYMBOLS * numerology.columns; i++) {
                assert_in_range(rows[i].symbol, 0, SYMBOLS - 1);
                assert_in_range(rows[i].column, 0, numerology.columns - 1);
                assert_false(taken[rows[i].symbol][rows[i].column]);
                taken[rows[i].symbol][rows[i].column] = true;
                hl_row alone;
                hl_rows_locate(&numerology, order, i, 1, &alone);
                assert_memory_equal(&alone, &rows[i], sizeof alone);
            }
        }
}

static void check_pilots(const hl_grid *grid, const hl_grid *before, int subcarriers, int symbol)
{
    for (int antenna = 0; antenna < grid->antennas; antenna++)
        for (int subcarrier = 0; subcarrier < subcarriers; subcarrier++) {
            int pilot = subcarrier % 18 - (2 + 6 * (symbol % 3));
            float complex expected = hl_grid_get(before, antenna, symbol, subcarrier);
            if (pilot == 0 || pilot == 1)
                expected = hl_pilot_antenna(grid->antennas, symbol, pilot) == antenna
                               ? hl_pilot_value(grid->antennas, symbol, subcarrier / 18, pilot)
                               : 0;
            assert_close(hl_grid_get(grid, antenna, symbol, subcarrier), expected, 0);
        }
}

static void a_pilot_is_one_antennas_and_leaves_the_data(void **state)
{
    (void)state;
    hl_numerology numerology = profile(2.5);
    for (int antennas = 1; antennas <= HL_MAX_ANTENNAS; antennas++) {
        hl_grid before = random_grid(&(hl_random){1}, &numerology, antennas, 12);
        hl_grid grid = random_grid(&(hl_random){1}, &numerology, antennas, 12);
        hl_grid_put_pilots(&grid, &numerology, 12);
        for (int symbol = 0; symbol < 12; symbol++)
            check_pilots(&grid, &before, numerology.subcarriers, symbol);
        hl_grid_release(&before);
        hl_grid_release(&grid);
    }
}

/* Otherwise a burst could be read with the wrong number of antennas. */
static void pilot_signs_are_balanced_and_differ_with_the_antennas(void **state)
{
    (void)state;
    for (int salt = 0; salt <= HL_MAX_ANTENNAS; salt++)
        for (int other = 0; other <= salt; other++) {
            double sum = 0;
            for (int row = 0; row < 42 * 96; row++)
                sum += hl_row_sign(row / 96, row % 96, salt) *
                       (other < salt ? hl_row_sign(row / 96, row % 96, other) : 1);
            assert_near(sum, 0, 4 * sqrt(42 * 96));
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(profiles_have_the_rates_of_802_16),
        cmocka_unit_test(every_order_takes_each_row_once),
        cmocka_unit_test(a_pilot_is_one_antennas_and_leaves_the_data),
        cmocka_unit_test(pilot_signs_are_balanced_and_differ_with_the_antennas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
