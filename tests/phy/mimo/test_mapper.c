#include "phy/mimo/mapper_kernels.h"
#include "tests/phy/mimo/reference.h"

static void check_labels(hl_isa isa, const hl_bit_map *map)
{
    enum { SETS = 41 };
    int bits = map->bits_per_symbol;
    uint8_t subpacket[2 * SETS * HL_MAX_BITS_PER_SYMBOL];
    hl_symbols symbols[SETS];
    hl_random_fill(&(hl_random){1}, subpacket, sizeof subpacket);
    HL_SELECT_KERNELS(hl_mapper_kernels, isa)->modulate(subpacket, map, SETS, symbols);
    for (int index = 0; index < SETS; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane++) {
            int label = 0;
            for (int bit = 0; bit < bits; bit++) {
                int place = subpacket_place(map, SETS, index, lane, bit);
                label = 2 * label +
                        ((subpacket[place / 8] >> (7 - place % 8) ^ map->inverted >> bit) & 1);
            }
            assert_close(symbol_at(&symbols[index], lane), qam_point(bits, label), 1e-6);
        }
}

static void labels_follow_the_gray_tables(void **state)
{
    (void)state;
    FOR_EACH_ISA(isa)
        for (int bits = 2; bits <= HL_MAX_BITS_PER_SYMBOL; bits += 2) {
            hl_bit_map maps[] = {plain_bit_map(bits), odd_bit_map(bits)};
            check_labels(isa, &maps[0]);
            check_labels(isa, &maps[1]);
        }
}

/* 802.16e 8.4.9.4.4 sends the bits 0x4B04 as these. Here I and Q each have a word of their own. */
static void the_standards_example_gives_its_symbols(void **state)
{
    (void)state;
    const double complex expected[] = {1 - I, 1 + I, -1 + I, -1 - I, 1 + I, 1 + I, 1 - I, 1 + I};
    uint8_t subpacket[4] = {0};
    for (int bit = 0; bit < 16; bit++)
        subpacket[2 * (bit % 2)] |= (uint8_t)((0x4B04 >> (15 - bit) & 1) << (7 - bit / 2));
    FOR_EACH_ISA(isa) {
        hl_symbols symbols;
        hl_bit_map map = plain_bit_map(2);
        HL_SELECT_KERNELS(hl_mapper_kernels, isa)->modulate(subpacket, &map, 1, &symbols);
        for (int lane = 0; lane < HL_COUNT(expected); lane++)
            assert_close(symbol_at(&symbols, lane), expected[lane] / sqrt(2), 1e-6);
    }
}

static void place_by_definition(const hl_symbols *symbols, const hl_placement *placement,
                                hl_grid *grid)
{
    int uses = hl_rows_per_vector(placement->use);
    for (int index = 0; index < placement->vectors * uses * HL_ROW_LANES; index++) {
        int number = index / HL_ROW_LANES;
        hl_row row = placement->rows[number];
        const hl_space_map *map = &placement->maps[row.map];
        double sign = 0;
        int lane = carried_lane(placement, number, index % HL_ROW_LANES, &sign);
        for (int antenna = 0; antenna < grid->antennas; antenna++) {
            double complex sum = 0;
            for (int stream = 0; stream < placement->streams; stream++) {
                double complex symbol =
                    symbol_at(&symbols[number / uses * placement->streams + stream], lane);
                sum += map->weight[antenna][stream] * (map->conjugate ? conj(symbol) : symbol);
            }
            hl_grid_set(grid, antenna, row.symbol, subcarrier_of(row, index % HL_ROW_LANES),
                        (float complex)(sign * sum));
        }
    }
}

static void placing_is_a_matrix_product_and_leaves_other_rows(void **state)
{
    (void)state;
    hl_random random = {2};
    hl_numerology numerology = profile(1.25);
    hl_symbols symbols[CASE_VECTORS * HL_MAX_STREAMS];
    fill_gaussian(&random, symbols, sizeof symbols);
    for (int number = 0; number < PLACEMENT_CASES; number++) {
        placement_case test;
        make_placement_case(&random, number, &test);
        hl_grid expected = random_grid(&(hl_random){3}, &numerology, test.antennas, CASE_SYMBOLS);
        place_by_definition(symbols, &test.placement, &expected);
        hl_grid_put_pilots(&expected, &numerology, CASE_SYMBOLS);
        FOR_EACH_ISA(isa) {
            hl_grid grid = random_grid(&(hl_random){3}, &numerology, test.antennas, CASE_SYMBOLS);
            HL_SELECT_KERNELS(hl_mapper_kernels, isa)->place(symbols, &test.placement, &grid);
            hl_grid_put_pilots(&grid, &numerology, CASE_SYMBOLS);
            assert_floats_near(
                grid.values, expected.values,
                sizeof(float) * (size_t)(hl_grid_line(&grid, 0, CASE_SYMBOLS) - grid.values), 1e-5);
            hl_grid_release(&grid);
        }
        hl_grid_release(&expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(labels_follow_the_gray_tables),
        cmocka_unit_test(the_standards_example_gives_its_symbols),
        cmocka_unit_test(placing_is_a_matrix_product_and_leaves_other_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
