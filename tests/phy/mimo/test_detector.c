#include "phy/mimo/detector_kernels.h"
#include "tests/phy/mimo/reference.h"

static void observe_lane(const hl_grid *received, const hl_csi *csi, const hl_placement *placement,
                         int number, int lane, exact_sums *sums)
{
    hl_row row = placement->rows[number];
    const hl_space_map *map = &placement->maps[row.map];
    int subcarrier = subcarrier_of(row, lane);
    double sign = 0;
    sums += carried_lane(placement, number, lane, &sign);
    for (int rx = 0; rx < received->antennas; rx++) {
        double complex gains[HL_MAX_STREAMS] = {0};
        for (int stream = 0; stream < placement->streams; stream++) {
            for (int tx = 0; tx < csi->tx_antennas; tx++)
                gains[stream] += sign * hl_csi_gain(csi, rx, tx, row.symbol, subcarrier) *
                                 map->weight[tx][stream];
            gains[stream] = map->conjugate ? conj(gains[stream]) : gains[stream];
        }
        double complex heard = hl_grid_get(received, rx, row.symbol, subcarrier);
        add_observation(
            sums, placement->streams, gains, map->conjugate ? conj(heard) : heard,
            csi->noise_weight[rx][row.column] *
                (placement->use == HL_USE_ANTIPODAL_PAIRS ? csi->paired_weight_gain : 1));
    }
}

static void combine_by_definition(const hl_grid *received, const hl_csi *csi,
                                  const hl_placement *placement, hl_sum_line *lines)
{
    int uses = hl_rows_per_vector(placement->use);
    for (int vector = 0; vector < placement->vectors; vector++) {
        exact_sums sums[HL_ROW_LANES] = {0};
        for (int i = 0; i < uses * HL_ROW_LANES; i++)
            observe_lane(received, csi, placement, vector * uses + i / 16, i % 16, sums);
        for (int lane = 0; lane < HL_ROW_LANES; lane++)
            store_sums(&sums[lane], placement->streams, lane,
                       lines + vector * hl_sum_lines(placement->streams));
    }
}

static void combining_gives_g_and_z(void **state)
{
    (void)state;
    enum { KNOTS = 3 };
    hl_random random = {1};
    hl_numerology numerology = profile(1.25);
    for (int number = 0; number < PLACEMENT_CASES; number++) {
        placement_case test;
        make_placement_case(&random, number, &test);
        int rx_antennas = 1 + hl_random_below(&random, HL_MAX_ANTENNAS);
        hl_grid received = random_grid(&random, &numerology, rx_antennas, CASE_SYMBOLS);
        hl_csi csi = {.rx_antennas = rx_antennas,
                      .knots =
                          random_grid(&random, &numerology, rx_antennas * test.antennas, KNOTS),
                      .paired_weight_gain = 1.5F};
        hl_csi_shape(&csi, test.antennas, CASE_SYMBOLS, KNOTS);
        for (int i = 0; i < rx_antennas * 6; i++)
            csi.noise_weight[i / 6][i % 6] = (float)hl_random_uniform(&random);

        hl_sum_line expected[CASE_VECTORS * MAX_SUM_LINES] = {{0}};
        int lines = CASE_VECTORS * hl_sum_lines(test.placement.streams);
        combine_by_definition(&received, &csi, &test.placement, expected);
        FOR_EACH_ISA(isa) {
            hl_sum_line sums[CASE_VECTORS * MAX_SUM_LINES];
            fill_extreme(&random, sums, sizeof sums);
            for (int time = 0; time < 2; time++)
                HL_SELECT_KERNELS(hl_detector_kernels, isa)
                    ->combine(&received, &csi, &test.placement, time == 0, sums);
            for (int i = 0; i < lines * HL_ROW_LANES; i++)
                sums[i / 16][i % 16] /= 2;
            assert_floats_near(sums, expected, sizeof(hl_sum_line) * (size_t)lines, 1e-4);
        }
        hl_grid_release(&received);
        hl_csi_release(&csi);
    }
}

/* Gauss-Jordan elimination; a positive definite matrix needs no pivoting. */
static exact_sums invert(exact_sums sums, int streams, double ridge)
{
    exact_sums inverse = {0};
    for (int i = 0; i < streams; i++) {
        sums.g[i][i] += ridge;
        inverse.g[i][i] = 1;
    }
    for (int pivot = 0; pivot < streams; pivot++)
        for (int row = 0; row < streams; row++) {
            int target = (pivot + row) % streams;
            double complex factor = row ? sums.g[target][pivot] : 1 - 1 / sums.g[pivot][pivot];
            for (int j = 0; j < streams; j++) {
                sums.g[target][j] -= factor * sums.g[pivot][j];
                inverse.g[target][j] -= factor * inverse.g[pivot][j];
            }
        }
    return inverse;
}

/* For any filter w, w z = sum((w G)[j] s[j]) plus noise of power w G w^H. */
static void check_filter(const exact_sums *sums, int streams, const double complex *filter,
                         int stream, const hl_estimates *estimate, int lane)
{
    double complex output = 0;
    double complex gain = 0;
    double disturbance = 0;
    for (int j = 0; j < streams; j++) {
        double complex through = 0;
        for (int k = 0; k < streams; k++)
            through += filter[k] * sums->g[k][j];
        output += filter[j] * sums->z[j];
        gain += j == stream ? through : 0;
        disturbance += creal(through * conj(filter[j])) + (j == stream ? 0 : squared(through));
    }
    double sinr = squared(gain) / disturbance;
    assert_close(symbol_at(&estimate->value, lane), output / gain,
                 2e-3 * (1 + cabs(output / gain)));
    assert_near(estimate->sinr[lane], sinr, 2e-3 * sinr);
}

static void check_equalizer(hl_isa isa, hl_equalizer equalizer, int streams, double snr)
{
    hl_random random = {2};
    exact_sums sums[HL_ROW_LANES];
    hl_sum_line lines[MAX_SUM_LINES];
    hl_estimates estimates[HL_MAX_STREAMS];
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        sums[lane] =
            random_sums(&random, streams, streams + 1, (double complex[]){1, I, -1, -I}, snr);
        store_sums(&sums[lane], streams, lane, lines);
    }
    HL_SELECT_KERNELS(hl_detector_kernels, isa)->equalize(equalizer, streams, 1, lines, estimates);
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        exact_sums filters = invert(equalizer == HL_EQUALIZE_MATCHED ? (exact_sums){0} : sums[lane],
                                    streams, equalizer != HL_EQUALIZE_ZERO_FORCING);
        for (int stream = 0; stream < streams; stream++)
            check_filter(&sums[lane], streams, filters.g[stream], stream, &estimates[stream], lane);
    }
}

static void equalizers_agree_with_a_direct_solve(void **state)
{
    (void)state;
    FOR_EACH_ISA(isa)
        for (hl_equalizer equalizer = 0; equalizer <= HL_EQUALIZE_MMSE; equalizer++)
            for (int streams = 1; streams <= HL_MAX_STREAMS; streams++)
                for (int snr_db = -10; snr_db <= 50; snr_db += 20)
                    check_equalizer(isa, equalizer, streams, hl_db_to_power(snr_db));
}

static void check_finite(const hl_estimates *estimates, int streams, double most_sinr)
{
    for (int i = 0; i < streams * HL_ROW_LANES; i++) {
        assert_close(symbol_at(&estimates[i / 16].value, i % 16), 0, 1e4);
        assert_between(estimates[i / 16].sinr[i % 16], 1e-7, most_sinr);
    }
}

static void singular_zero_and_wild_channels_give_finite_estimates(void **state)
{
    (void)state;
    enum { ZERO, SINGULAR, WILD, KINDS };
    hl_random random = {3};
    for (int round = 0; round < KINDS * HL_MAX_STREAMS * 7; round++) {
        int kind = round % KINDS;
        int streams = 1 + round % HL_MAX_STREAMS;
        hl_sum_line lines[MAX_SUM_LINES] = {{0}};
        /* Every stream has the same channel, so no receiver can tell them apart. */
        for (int lane = 0; lane < HL_ROW_LANES && kind == SINGULAR; lane++) {
            exact_sums sums = {0};
            add_observation(&sums, streams, (double complex[]){1, I, -1, turn(0.1 * lane)},
                            hl_random_gaussian(&random), hl_db_to_power(0.6 * round));
            store_sums(&sums, streams, lane, lines);
        }
        if (kind == WILD)
            fill_extreme(&random, lines, sizeof lines);
        double most_sinr = kind == ZERO ? 1e-5 : kind == SINGULAR && streams > 1 ? 1.5 : 1e8;
        FOR_EACH_ISA(isa)
            for (hl_equalizer equalizer = 0; equalizer <= HL_EQUALIZE_MMSE; equalizer++) {
                const hl_detector_kernel_table *kernels =
                    HL_SELECT_KERNELS(hl_detector_kernels, isa);
                hl_estimates estimates[HL_MAX_STREAMS];
                kernels->equalize(equalizer, streams, 1, lines, estimates);
                check_finite(estimates, streams, most_sinr);
                kernels->merge(estimates, estimates, streams);
                check_finite(estimates, streams, 2 * most_sinr);
            }
    }
}

static void add_errors(hl_random *random, const hl_symbols *sent, float sinr, hl_estimates *out)
{
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        float complex error = hl_random_gaussian(random) / sqrtf(sinr);
        out->value.re[lane] = sent->re[lane] + crealf(error);
        out->value.im[lane] = sent->im[lane] + cimagf(error);
        out->sinr[lane] = sinr;
    }
}

static void merged_sinrs_add_as_predicted_and_as_measured(void **state)
{
    (void)state;
    enum { STREAMS = 2, VECTORS = 300, SETS = STREAMS * VECTORS };
    static hl_symbols sent[SETS], shrunk[SETS];
    static hl_estimates total[SETS], more[SETS];
    FOR_EACH_ISA(isa) {
        hl_random random = {4};
        fill_gaussian(&random, sent, sizeof sent);
        for (int index = 0; index < SETS; index++) {
            add_errors(&random, &sent[index], index % 2 ? 90 : 1, &total[index]);
            add_errors(&random, &sent[index], index % 2 ? 10 : 3, &more[index]);
        }
        const hl_detector_kernel_table *kernels = HL_SELECT_KERNELS(hl_detector_kernels, isa);
        float predicted[STREAMS];
        float measured[STREAMS];
        kernels->merge(total, more, SETS);
        kernels->shrink(total, STREAMS, VECTORS, shrunk, predicted);
        kernels->measure(shrunk, sent, STREAMS, VECTORS, measured);
        for (int stream = 0; stream < STREAMS; stream++) {
            assert_near(predicted[stream] / (stream ? 100.0 : 4.0), 1, 1e-3);
            assert_near(measured[stream] / (stream ? 100.0 : 4.0), 1, 0.05);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(combining_gives_g_and_z),
        cmocka_unit_test(equalizers_agree_with_a_direct_solve),
        cmocka_unit_test(singular_zero_and_wild_channels_give_finite_estimates),
        cmocka_unit_test(merged_sinrs_add_as_predicted_and_as_measured),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
