#include "phy/channel/fading.h"
#include "tests/support/check.h"

enum { DRAWS = 20000 };
static const double doppler_at_120_kmh_hz = 277.97; /* at 2.5 GHz */

static hl_fading_config config_of(hl_channel_kind kind, int bases, int stations, double speed_kmh)
{
    return (hl_fading_config){.spec = {.kind = kind, .speed_kmh = speed_kmh},
                              .base_antennas = bases,
                              .station_antennas = stations,
                              .carrier_hz = 2.5e9,
                              .isa = hl_isa_best()};
}

static hl_fading *create(hl_fading_config config)
{
    hl_fading *fading = hl_fading_create(&config, NULL);
    assert_non_null(fading);
    return fading;
}

static hl_tap_gains gains_at(const hl_fading *fading, double time_s)
{
    hl_tap_gains gains = {0};
    hl_fading_gains(fading, time_s, &gains);
    return gains;
}

static hl_tap_gains gains_of(hl_fading_config config, double time_s)
{
    hl_fading *fading = create(config);
    hl_tap_gains gains = gains_at(fading, time_s);
    hl_fading_destroy(fading);
    return gains;
}

static void power_is_exponential_over_seeds(void **state)
{
    (void)state;
    const double levels[] = {0.01, 0.1, 1, 3};
    for (int moving = 0; moving < 2; moving++) {
        hl_fading *fading = create(config_of(HL_CHANNEL_RAYLEIGH, 2, 2, 120 * moving));
        int below[HL_COUNT(levels)] = {0};
        for (uint64_t seed = 0; seed < DRAWS; seed++) {
            hl_fading_reseed(fading, seed);
            hl_tap_gains gains = gains_at(fading, 12.3);
            for (int pair = 0; pair < 4; pair++)
                for (int at = 0; at < HL_COUNT(levels); at++)
                    below[at] += hl_power_of(gains.gain[0][pair / 2][pair % 2]) < levels[at];
        }
        for (int at = 0; at < HL_COUNT(levels); at++) {
            double share = 1 - exp(-levels[at]);
            assert_near(below[at] / (4.0 * DRAWS), share, 0.015 * sqrt(share));
        }
        hl_fading_destroy(fading);
    }
}

static void autocorrelation_is_j0_even_after_a_day(void **state)
{
    (void)state;
    enum { LAGS = 12, SEEDS = 1500 };
    const double lag_s = 0.45e-3;
    hl_fading *fading = create(config_of(HL_CHANNEL_RAYLEIGH, 4, 4, 120));
    for (int days = 0; days < 2; days++) {
        double complex sums[LAGS] = {0};
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            hl_fading_reseed(fading, seed);
            hl_tap_gains first = gains_at(fading, 86400 * days);
            for (int lag = 0; lag < LAGS; lag++) {
                hl_tap_gains then = gains_at(fading, 86400 * days + lag * lag_s);
                for (int pair = 0; pair < 16; pair++)
                    sums[lag] +=
                        then.gain[0][pair / 4][pair % 4] * conjf(first.gain[0][pair / 4][pair % 4]);
            }
        }
        for (int lag = 0; lag < LAGS; lag++) {
            double theory = j0(HL_TWO_PI * doppler_at_120_kmh_hz * lag * lag_s);
            assert_between(cabs(sums[lag] / (16 * SEEDS) - theory), 0, 0.025);
        }
    }
    hl_fading_destroy(fading);
}

static void each_seed_has_unit_power_over_time(void **state)
{
    (void)state;
    hl_fading *fading = create(config_of(HL_CHANNEL_RAYLEIGH, 1, 1, 120));
    for (uint64_t seed = 0; seed < 10; seed++) {
        hl_fading_reseed(fading, seed);
        double power = 0;
        for (int step = 0; step < 5000; step++)
            power += hl_power_of(gains_at(fading, step * 0.0137).gain[0][0][0]) / 5000;
        assert_near(power, 1, 0.15);
    }
    hl_fading_destroy(fading);
}

static void delay_spreads_are_the_published_ones(void **state)
{
    (void)state;
    const double spread_ns[] = {46, 633, 370, 4001};
    for (int profile = 0; profile < HL_COUNT(spread_ns); profile++) {
        hl_fading *fading = create(config_of(HL_CHANNEL_PED_A + profile, 1, 1, 0));
        const hl_fading_shape *shape = hl_fading_shape_of(fading);
        double moment[3] = {0};
        for (uint64_t seed = 0; seed < DRAWS; seed++) {
            hl_fading_reseed(fading, seed);
            hl_tap_gains gains = gains_at(fading, 0);
            for (int tap = 0; tap < shape->taps; tap++)
                for (int order = 0; order < 3; order++)
                    moment[order] += hl_power_of(gains.gain[tap][0][0]) *
                                     pow(1e9 * shape->delay_s[tap], order) / DRAWS;
        }
        assert_near(moment[0], 1, 0.02);
        assert_near(sqrt(moment[2] - moment[1] * moment[1]) / spread_ns[profile], 1, 0.015);
        hl_fading_destroy(fading);
    }
}

static double array_correlation(int antennas, double outermost, int distance)
{
    const double exponents[][4] = {{0}, {0, 1}, {0, 1.0 / 4, 1}, {0, 1.0 / 9, 4.0 / 9, 1}};
    return pow(outermost, exponents[antennas - 1][distance < 0 ? -distance : distance]);
}

static void check_correlation(hl_correlation level, int bases, int stations, double alpha,
                              double beta)
{
    hl_fading_config config = config_of(HL_CHANNEL_RAYLEIGH, bases, stations, 0);
    config.spec.correlation = level;
    hl_fading *fading = create(config);
    double complex sums[16][16] = {{0}};
    int pairs = bases * stations;
    for (uint64_t seed = 0; seed < DRAWS; seed++) {
        hl_fading_reseed(fading, seed);
        hl_tap_gains gains = gains_at(fading, 0);
        for (int a = 0; a < pairs; a++)
            for (int b = 0; b <= a; b++)
                sums[a][b] += gains.gain[0][a / bases][a % bases] *
                              conjf(gains.gain[0][b / bases][b % bases]);
    }
    for (int a = 0; a < pairs; a++)
        for (int b = 0; b <= a; b++) {
            double theory = array_correlation(bases, alpha, a % bases - b % bases) *
                            array_correlation(stations, beta, a / bases - b / bases);
            assert_between(cabs(sums[a][b] / DRAWS - theory), 0, 0.025);
        }
    hl_fading_destroy(fading);
}

static void antennas_correlate_as_3gpp_says(void **state)
{
    (void)state;
    check_correlation(HL_CORRELATION_LOW, 4, 4, 0, 0);
    check_correlation(HL_CORRELATION_MEDIUM, 4, 2, 0.3, 0.9);
    check_correlation(HL_CORRELATION_MEDIUM, 3, 3, 0.3, 0.9);
    check_correlation(HL_CORRELATION_HIGH, 4, 4, 0.9, 0.9);
}

static void uplink_is_the_transpose(void **state)
{
    (void)state;
    hl_fading_config config = config_of(HL_CHANNEL_VEH_A, 4, 3, 30);
    config.spec.correlation = HL_CORRELATION_MEDIUM;
    hl_tap_gains down = gains_of(config, 1.5);
    config.uplink = true;
    hl_tap_gains up = gains_of(config, 1.5);
    for (int tap = 0; tap < HL_MAX_TAPS; tap++)
        for (int pair = 0; pair < 12; pair++) {
            assert_true(down.gain[tap][pair / 4][pair % 4] != 0);
            assert_true(down.gain[tap][pair / 4][pair % 4] == up.gain[tap][pair % 4][pair / 4]);
        }
}

static void fixed_channels_are_literal(void **state)
{
    (void)state;
    hl_tap_gains gains = gains_of(config_of(HL_CHANNEL_AWGN, 3, 2, 100), 7);
    for (int pair = 0; pair < 6; pair++)
        assert_true(gains.gain[0][pair / 3][pair % 3] == (pair / 3 == pair % 3));
    hl_fading_config config = config_of(HL_CHANNEL_MATRIX, 3, 2, 100);
    assert_true(hl_channel_matrix_parse("1 2; 3 4j", &config.spec.matrix, NULL));
    gains = gains_of(config, 7);
    assert_true(gains.gain[0][0][1] == 2 && gains.gain[0][1][0] == 3);
    assert_true(gains.gain[0][1][1] == hl_complex(0, 4) && gains.gain[0][0][2] == 0);
}

static void speed_zero_holds_and_speed_can_change(void **state)
{
    (void)state;
    hl_fading *fading = create(config_of(HL_CHANNEL_PED_B, 2, 2, 0));
    hl_tap_gains early = gains_at(fading, 0);
    hl_tap_gains late = gains_at(fading, 1000);
    assert_memory_equal(&early, &late, sizeof early);
    hl_fading_set_speed(fading, 60);
    late = gains_at(fading, 1000);
    assert_memory_not_equal(&early, &late, sizeof early);
    hl_tap_gains fresh = gains_of(config_of(HL_CHANNEL_PED_B, 2, 2, 60), 1000);
    assert_memory_equal(&fresh, &late, sizeof fresh);
    hl_fading_destroy(fading);
}

static void bad_configurations_are_refused(void **state)
{
    (void)state;
    const hl_fading_config configs[] = {
        config_of(HL_CHANNEL_VEH_A, 5, 1, 0),   config_of(HL_CHANNEL_VEH_A, 1, 0, 0),
        config_of(HL_CHANNEL_VEH_A, 1, 1, NAN), config_of(HL_CHANNEL_IID, 1, 1, 0),
        config_of(HL_CHANNEL_IID + 1, 1, 1, 0),
    };
    for (int at = 0; at < HL_COUNT(configs); at++) {
        hl_error error = {0};
        assert_null(hl_fading_create(&configs[at], &error));
        assert_true(error.bad_usage);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(power_is_exponential_over_seeds),
        cmocka_unit_test(autocorrelation_is_j0_even_after_a_day),
        cmocka_unit_test(each_seed_has_unit_power_over_time),
        cmocka_unit_test(delay_spreads_are_the_published_ones),
        cmocka_unit_test(antennas_correlate_as_3gpp_says),
        cmocka_unit_test(uplink_is_the_transpose),
        cmocka_unit_test(fixed_channels_are_literal),
        cmocka_unit_test(speed_zero_holds_and_speed_can_change),
        cmocka_unit_test(bad_configurations_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
