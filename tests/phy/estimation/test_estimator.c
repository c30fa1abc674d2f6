/* The channels here are sums of rays in double precision, which share nothing with phy/channel. */
#include "phy/estimation/estimator.h"
#include "tests/phy/fixture.h"

enum { SYMBOLS = 42, PATHS = 6, RAYS = 8, MAX_SUBCARRIERS = HL_MAX_COLUMNS * HL_RB_SUBCARRIERS };

#define SYMBOL_S (1.125 / HL_SUBCARRIER_SPACING_HZ)

typedef struct {
    double profile_mhz;
    int tx_antennas, rx_antennas, symbols;
    double snr_db, doppler_hz;
    double cfo_subcarriers, clock_error;
    int jammed_column; /* from 1 */
} scene;

/* A scene ends with the last field that matters to it. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

typedef struct {
    hl_numerology numerology;
    hl_grid truth, received;
    hl_csi csi;
    hl_channel_report report;
} burst;

/* ITU Vehicular A. */
static const double path_delays_s[PATHS] = {0, 310e-9, 710e-9, 1090e-9, 1730e-9, 2510e-9};
static const double path_powers[PATHS] = {0.485, 0.385, 0.061, 0.049, 0.015, 0.005};

static void add_path(const scene *setting, hl_random *random, int link, int path, burst *out)
{
    static float complex across[MAX_SUBCARRIERS];
    for (int subcarrier = 0; subcarrier < out->numerology.subcarriers; subcarrier++)
        across[subcarrier] = hl_phasor(-path_delays_s[path] * HL_SUBCARRIER_SPACING_HZ *
                                       hl_subcarrier_offset(&out->numerology, subcarrier));
    double complex gains[SYMBOLS] = {0};
    for (int ray = 0; ray < RAYS; ray++) {
        double hz = setting->doppler_hz * cos(HL_TWO_PI * hl_random_uniform(random));
        double phase = hl_random_uniform(random);
        for (int symbol = 0; symbol < setting->symbols; symbol++)
            gains[symbol] += sqrt(path_powers[path] / RAYS) * turn(phase + hz * SYMBOL_S * symbol);
    }
    for (int symbol = 0; symbol < setting->symbols; symbol++)
        for (int subcarrier = 0; subcarrier < out->numerology.subcarriers; subcarrier++)
            hl_grid_set(&out->truth, link, symbol, subcarrier,
                        hl_grid_get(&out->truth, link, symbol, subcarrier) +
                            (float complex)gains[symbol] * across[subcarrier]);
}

static void receive_line(const scene *setting, const hl_grid *sent, int rx, int symbol, burst *out)
{
    for (int subcarrier = 0; subcarrier < out->numerology.subcarriers; subcarrier++) {
        bool jammed = subcarrier / HL_RB_SUBCARRIERS + 1 == setting->jammed_column;
        float complex sum = 0;
        for (int tx = 0; tx < setting->tx_antennas; tx++)
            sum += hl_grid_get(&out->truth, rx * setting->tx_antennas + tx, symbol, subcarrier) *
                   hl_grid_get(sent, tx, symbol, subcarrier);
        double drift = setting->cfo_subcarriers -
                       setting->clock_error * hl_subcarrier_offset(&out->numerology, subcarrier);
        float rms = powf(10, (float)setting->snr_db / -20) * (jammed ? 10.0F : 1.0F);
        hl_grid_set(&out->received, rx, symbol, subcarrier,
                    sum * hl_phasor(drift * 1.125 * symbol) +
                        rms * hl_grid_get(&out->received, rx, symbol, subcarrier));
    }
}

static void estimate(const scene *setting, hl_isa isa, burst *out)
{
    hl_estimator *estimator =
        hl_estimator_create(&out->numerology, setting->rx_antennas, SYMBOLS, isa);
    out->report = hl_estimate_channel(estimator, &out->received, setting->tx_antennas,
                                      setting->symbols, &out->csi);
    hl_estimator_destroy(estimator);
}

static burst hear(const scene *setting, uint64_t seed)
{
    hl_random random = {seed};
    burst out = {.numerology = profile(setting->profile_mhz)};
    int links = setting->tx_antennas * setting->rx_antennas;
    assert_true(hl_grid_init(&out.truth, &out.numerology, links, setting->symbols));
    assert_true(hl_csi_init(&out.csi, &out.numerology, setting->rx_antennas, SYMBOLS));
    for (int index = 0; index < links * PATHS; index++)
        add_path(setting, &random, index / PATHS, index % PATHS, &out);

    hl_grid sent = random_grid(&random, &out.numerology, setting->tx_antennas, setting->symbols);
    hl_grid_put_pilots(&sent, &out.numerology, setting->symbols);
    out.received = random_grid(&random, &out.numerology, setting->rx_antennas, setting->symbols);
    for (int line = 0; line < setting->rx_antennas * setting->symbols; line++)
        receive_line(setting, &sent, line / setting->symbols, line % setting->symbols, &out);
    hl_grid_release(&sent);
    estimate(setting, hl_isa_best(), &out);
    return out;
}

static void release(burst *done)
{
    hl_grid_release(&done->truth);
    hl_grid_release(&done->received);
    hl_csi_release(&done->csi);
}

static double error_db(const scene *setting, const burst *heard)
{
    int tx_antennas = setting->tx_antennas;
    int lines = heard->truth.antennas * setting->symbols;
    double error = 0;
    for (int line = 0; line < lines; line++) {
        int link = line / setting->symbols;
        int symbol = line % setting->symbols;
        for (int subcarrier = 0; subcarrier < heard->numerology.subcarriers; subcarrier++)
            error += hl_power_of(hl_csi_gain(&heard->csi, link / tx_antennas, link % tx_antennas,
                                             symbol, subcarrier) -
                                 hl_grid_get(&heard->truth, link, symbol, subcarrier));
    }
    return hl_power_to_db(error / lines / heard->numerology.subcarriers);
}

static double noise_db(const burst *heard, int rx, int column)
{
    return -hl_power_to_db(heard->csi.noise_weight[rx][column]);
}

static void the_error_is_far_below_the_noise_and_the_noise_is_measured(void **state)
{
    (void)state;
    static const struct {
        scene setting;
        double least_margin_db; /* of the noise over the error */
    } cases[] = {
        {{10, 1, 1, 42, -4, 7}, 18},   {{10, 1, 2, 42, 10, 70}, 13}, {{1.25, 1, 1, 42, 10, 70}, 11},
        {{2.5, 2, 2, 6, 10, 70}, 7},   {{5, 2, 2, 42, 15, 70}, 10},  {{5, 3, 2, 42, 15, 70}, 8},
        {{5, 4, 4, 42, 20, 70}, 7},    {{20, 2, 1, 12, 30, 7}, 7},   {{5, 2, 2, 42, 15, 280}, 7},
        {{2.5, 1, 1, 42, 10, 800}, 7},
    };
    for (int i = 0; i < HL_COUNT(cases); i++) {
        const scene *setting = &cases[i].setting;
        burst heard = hear(setting, 10 + (uint64_t)i);
        double margin_db = -setting->snr_db - error_db(setting, &heard);
        assert_between(margin_db, cases[i].least_margin_db, 40);
        assert_near(heard.report.snr_db - heard.report.gain_db, setting->snr_db, 1);
        assert_near(noise_db(&heard, setting->rx_antennas - 1, 3), -setting->snr_db + 0.3, 1.2);
        release(&heard);
    }
}

static void doppler_is_measured(void **state)
{
    (void)state;
    static const double spreads_hz[] = {0, 70, 280, 800};
    for (int i = 0; i < HL_COUNT(spreads_hz); i++) {
        burst heard = hear(&(scene){2.5, 2, 4, 42, 20, spreads_hz[i]}, 20);
        assert_near(heard.report.doppler_hz, spreads_hz[i], 10 + 0.25 * spreads_hz[i]);
        release(&heard);
    }
}

static void carrier_and_clock_errors_are_measured(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= 4; antennas += 3) {
        burst heard = hear(&(scene){5, antennas, 2, 42, 15, 0, 0.01, -20e-6}, 30);
        assert_near(heard.report.cfo_subcarriers.value, 0.01, 0.001);
        assert_near(heard.report.clock_error.value, -20e-6, 5e-6);
        release(&heard);
    }
}

static void a_jammed_resource_block_is_trusted_less(void **state)
{
    (void)state;
    burst heard = hear(&(scene){5, 2, 2, 42, 20, 7, .jammed_column = 8}, 40);
    for (int column = 0; column < heard.numerology.columns; column++)
        assert_near(noise_db(&heard, 1, column), column == 7 ? 0 : -20, 2);
    release(&heard);
}

static void run_backwards(void *task_count, hl_task *task, void *context, int count)
{
    *(int *)task_count += count;
    while (count-- > 0)
        task(context, count, count % 3);
}

static void the_order_of_tasks_changes_no_bit(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= HL_MAX_ANTENNAS; antennas++) {
        scene setting = {2.5, antennas, 2, 24, 15, 100};
        burst heard = hear(&setting, 60);
        hl_csi csi;
        assert_true(hl_csi_init(&csi, &heard.numerology, 2, SYMBOLS));
        int task_count = 0;
        const hl_executor backwards = {3, run_backwards, &task_count};
        hl_estimator *estimator = hl_estimator_create(&heard.numerology, 2, SYMBOLS, hl_isa_best());
        hl_estimator_spread_over(estimator, &backwards);
        hl_channel_report report =
            hl_estimate_channel(estimator, &heard.received, antennas, setting.symbols, &csi);
        assert_true(task_count > 0);
        assert_memory_equal(&report, &heard.report, sizeof report);
        assert_memory_equal(csi.noise_weight, heard.csi.noise_weight, sizeof csi.noise_weight);
        ptrdiff_t floats = hl_grid_line(&csi.knots, 0, csi.knot_count) - csi.knots.values;
        assert_memory_equal(csi.knots.values, heard.csi.knots.values,
                            sizeof(float) * (size_t)floats);
        hl_estimator_destroy(estimator);
        hl_csi_release(&csi);
        release(&heard);
    }
}

static void every_instruction_set_agrees_with_c(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= HL_MAX_ANTENNAS; antennas++) {
        scene setting = {antennas % 2 ? 1.25 : 2.5, antennas, 2, 24, 15, 100};
        burst heard = hear(&setting, 50);
        estimate(&setting, HL_ISA_C, &heard);
        double expected[] = {error_db(&setting, &heard), noise_db(&heard, 1, 5),
                             heard.report.doppler_hz};
        FOR_EACH_ISA(isa) {
            estimate(&setting, isa, &heard);
            assert_near(error_db(&setting, &heard), expected[0], 0.01);
            assert_near(noise_db(&heard, 1, 5), expected[1], 0.01);
            assert_near(heard.report.doppler_hz, expected[2], 0.1);
        }
        release(&heard);
    }
}

static void silence_and_overload_give_finite_answers(void **state)
{
    (void)state;
    static const float scales[] = {0, 1e-20F, 1e-6F, 1e5F};
    for (int i = 0; i < 2 * HL_MAX_ANTENNAS * HL_COUNT(scales); i++) {
        scene setting = {1.25, 1 + i % 4, 1, i / 4 % 2 ? 6 : 18, 200};
        burst heard = hear(&setting, 60);
        for (float *value = heard.received.values;
             value < hl_grid_line(&heard.received, 0, setting.symbols); value++)
            *value *= scales[i / 8];
        FOR_EACH_ISA(isa) {
            estimate(&setting, isa, &heard);
            assert_between(error_db(&setting, &heard), -200, 200);
            assert_between(noise_db(&heard, 0, 0), -300, 200);
            assert_between(heard.report.snr_db, -30, 70);
            assert_between(heard.report.doppler_hz, 0, 5000);
        }
        release(&heard);
    }
}

static void a_rough_estimate_is_good_enough_for_a_header(void **state)
{
    (void)state;
    hl_numerology numerology = profile(5);
    hl_estimator *estimator = hl_estimator_create(&numerology, 2, SYMBOLS, hl_isa_best());
    for (int tx_antennas = 1; tx_antennas <= HL_MAX_ANTENNAS; tx_antennas++) {
        scene setting = {5, tx_antennas, 2, HL_SUBFRAME_SYMBOLS, 10, 70};
        burst heard = hear(&setting, 9);
        hl_estimate_roughly(estimator, &heard.received, tx_antennas, &heard.csi);
        assert_between(error_db(&setting, &heard), -25, -12);
        assert_near(noise_db(&heard, 1, 3), -10, 4);
        release(&heard);
    }
    hl_estimator_destroy(estimator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rough_estimate_is_good_enough_for_a_header),
        cmocka_unit_test(the_error_is_far_below_the_noise_and_the_noise_is_measured),
        cmocka_unit_test(doppler_is_measured),
        cmocka_unit_test(carrier_and_clock_errors_are_measured),
        cmocka_unit_test(a_jammed_resource_block_is_trusted_less),
        cmocka_unit_test(the_order_of_tasks_changes_no_bit),
        cmocka_unit_test(every_instruction_set_agrees_with_c),
        cmocka_unit_test(silence_and_overload_give_finite_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
