#include "phy/channel/filter.h"
#include "phy/channel/response.h"
#include "tests/support/check.h"

enum { SAMPLES = 4096, SETTLED = 600 };

static float complex in[2][SAMPLES], out[2][SAMPLES];

typedef struct {
    hl_fading *fading;
    hl_channel_filter *filter;
    hl_channel_burst burst;
    double rate_hz;
} rig;

static rig open_rig(hl_channel_spec spec, int antennas, double rate_hz, hl_isa isa)
{
    hl_fading_config config = {spec, antennas, antennas, false, 2.5e9, 5, isa};
    rig made = {.fading = hl_fading_create(&config, NULL), .rate_hz = rate_hz};
    made.filter = hl_channel_filter_create(made.fading, rate_hz, isa);
    made.burst =
        (hl_channel_burst){{in[0], in[1]}, {out[0], out[1]}, SAMPLES, SAMPLES, .time_s = 3};
    return made;
}

static void close_rig(const rig *used)
{
    hl_channel_filter_destroy(used->filter);
    hl_fading_destroy(used->fading);
}

/* The second antenna sends the opposite frequency. */
static void send_tones(const rig *used, double turns_per_sample)
{
    for (int at = 0; at < SAMPLES; at++) {
        in[0][at] = hl_phasor(at * turns_per_sample);
        in[1][at] = conjf(in[0][at]);
    }
    hl_channel_filter_burst(used->filter, &used->burst);
}

/* Against the channel's definition in continuous time, relative to the power in its taps. */
static double tone_error_db(const rig *used, double turns_per_sample)
{
    const hl_fading_shape *shape = hl_fading_shape_of(used->fading);
    const hl_channel_burst *burst = &used->burst;
    double error = 0;
    double power = 0;
    send_tones(used, turns_per_sample);
    for (int at = SETTLED; at < SAMPLES - SETTLED; at += 3) {
        hl_tap_gains gains;
        hl_fading_gains(used->fading, burst->time_s + at / used->rate_hz, &gains);
        double position = (at - burst->delay_samples) * (1 + 1e-6 * burst->clock_ppm);
        for (int receiver = 0; receiver < 2; receiver++) {
            float complex exact = 0;
            for (int tap = 0; tap < shape->taps; tap++) {
                const float complex *gain = gains.gain[tap][receiver];
                float complex tone =
                    hl_phasor((position - shape->delay_s[tap] * used->rate_hz) * turns_per_sample);
                exact += gain[0] * tone + gain[1] * conjf(tone);
                power += hl_power_of(gain[0]) + hl_power_of(gain[1]);
            }
            exact *= hl_phasor(at * burst->offset_hz / used->rate_hz);
            error += hl_power_of(out[receiver][at] - exact);
        }
    }
    return hl_power_to_db(error / power);
}

static void every_isa_matches_the_definition_across_the_band(void **state)
{
    (void)state;
    const struct {
        hl_channel_kind kind;
        double rate_hz, speed_kmh, ppm;
    } cases[] = {{HL_CHANNEL_AWGN, 11.2e6, 0, 100},
                 {HL_CHANNEL_PED_A, 1.4e6, 350, 0},
                 {HL_CHANNEL_PED_B, 5.6e6, 3, -200},
                 {HL_CHANNEL_VEH_A, 11.2e6, 120, 40},
                 {HL_CHANNEL_VEH_B, 22.4e6, 350, -7}};
    for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++)
        for (int at = 0; hl_isa_supported(isa) && at < HL_COUNT(cases); at++) {
            hl_channel_spec spec = {.kind = cases[at].kind, .speed_kmh = cases[at].speed_kmh};
            rig used = open_rig(spec, 2, cases[at].rate_hz, isa);
            used.burst.clock_ppm = cases[at].ppm;
            used.burst.delay_samples = 17.3;
            used.burst.offset_hz = 2.5e3 * cases[at].ppm;
            for (int step = 0; step <= 10; step++)
                assert_between(tone_error_db(&used, HL_OCCUPIED_SHARE / 2 * step / 10), -200, -45);
            close_rig(&used);
        }
}

static void every_isa_gives_the_samples_of_plain_c(void **state)
{
    (void)state;
    static float complex plain[SAMPLES];
    for (hl_isa isa = HL_ISA_C; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        hl_channel_spec spec = {HL_CHANNEL_VEH_A, HL_CORRELATION_HIGH, .speed_kmh = 30};
        rig used = open_rig(spec, 2, 11.2e6, isa);
        used.burst.clock_ppm = 20;
        send_tones(&used, 0.31);
        for (int at = 0; at < SAMPLES; at++) {
            plain[at] = isa == HL_ISA_C ? out[1][at] : plain[at];
            assert_between(cabsf(out[1][at] - plain[at]), 0, 1e-3);
        }
        close_rig(&used);
    }
}

static void frequency_response_is_what_a_subcarrier_meets(void **state)
{
    (void)state;
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, 2.5, 8, NULL));
    rig used = open_rig((hl_channel_spec){.kind = HL_CHANNEL_PED_B}, 1, numerology.sample_rate_hz,
                        hl_isa_best());
    hl_channel_response *response =
        hl_channel_response_create(hl_fading_shape_of(used.fading), &numerology, hl_isa_best());
    hl_tap_gains gains;
    float re[216];
    float im[216];
    hl_fading_gains(used.fading, 0, &gains);
    hl_channel_response_of(response, &gains, 0, 0, re, im);
    for (int index = 0; index < numerology.subcarriers; index += 5) {
        send_tones(&used, (double)hl_subcarrier_offset(&numerology, index) / numerology.fft_size);
        float complex seen = out[0][SETTLED] / in[0][SETTLED];
        assert_between(cabsf(seen - hl_complex(re[index], im[index])), 0, 0.006);
    }
    hl_channel_response_destroy(response);
    close_rig(&used);
}

/* What one subcarrier loses to the others is (pi fd T)^2 / 6 (Li and Cimini): -20.4 dB here. */
static void interference_at_350_kmh_is_as_theory_says(void **state)
{
    (void)state;
    enum { FFT = 128, START = 200, SEEDS = 2000 };
    hl_channel_spec spec = {.kind = HL_CHANNEL_VEH_A, .speed_kmh = 350};
    rig used = open_rig(spec, 1, FFT * HL_SUBCARRIER_SPACING_HZ, hl_isa_best());
    used.burst.out_count = START + FFT;
    send_tones(&used, 20.0 / FFT);
    double total = 0;
    double kept = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        hl_fading_reseed(used.fading, seed);
        hl_channel_filter_burst(used.filter, &used.burst);
        double complex bin = 0;
        for (int at = START; at < START + FFT; at++) {
            bin += out[0][at] * conjf(in[0][at]) / FFT;
            total += hl_power_of(out[0][at]) / FFT;
        }
        kept += cabs(bin) * cabs(bin);
    }
    double theory = pow(HL_TWO_PI / 2 * 810.75 / HL_SUBCARRIER_SPACING_HZ, 2) / 6;
    assert_near(hl_power_to_db((total - kept) / total), hl_power_to_db(theory), 0.4);
    close_rig(&used);
}

static void awgn_copies_a_burst_exactly(void **state)
{
    (void)state;
    rig used = open_rig((hl_channel_spec){.kind = HL_CHANNEL_AWGN}, 2, 11.2e6, hl_isa_best());
    used.burst.in_count = 1001;
    used.burst.delay_samples = 700;
    send_tones(&used, 0.123);
    for (int at = 0; at < SAMPLES; at++)
        assert_true(out[1][at] == (at >= 700 && at < 1701 ? in[1][at - 700] : 0));
    close_rig(&used);
}

static double resampling_error_db(double step, double turns_an_input, double gain, hl_isa isa)
{
    enum { OUTPUTS = 400 };
    hl_interpolator interpolator;
    hl_planes from;
    hl_planes to;
    assert_true(hl_interpolator_init(&interpolator, step, fmin(1, 1 / step), isa));
    assert_true(hl_planes_allocate(&from, 1, SAMPLES));
    assert_true(hl_planes_allocate(&to, 1, OUTPUTS));
    for (int at = 0; at < SAMPLES; at++) {
        from.re[0][at] = crealf(hl_phasor(at * turns_an_input));
        from.im[0][at] = cimagf(hl_phasor(at * turns_an_input));
    }
    hl_resample(&interpolator, &from, 100.4, step, &to, OUTPUTS);
    double error = 0;
    for (int at = 0; at < OUTPUTS; at++)
        error += hl_power_of(hl_complex(to.re[0][at], to.im[0][at]) -
                             (float)gain * hl_phasor((100.4 + at * step) * turns_an_input));
    hl_interpolator_free(&interpolator);
    hl_planes_free(&from);
    hl_planes_free(&to);
    return hl_power_to_db(error / OUTPUTS);
}

static void resampler_keeps_the_band_and_stops_aliases(void **state)
{
    (void)state;
    for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        assert_between(resampling_error_db(1.4 / 8, 0.42, 1, isa), -200, -45);
        assert_between(resampling_error_db(8 / 1.4, 0.42 * 1.4 / 8, 1, isa), -200, -45);
        assert_between(resampling_error_db(8 / 1.4, 0.58 * 1.4 / 8, 0, isa), -200, -45);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_isa_matches_the_definition_across_the_band),
        cmocka_unit_test(every_isa_gives_the_samples_of_plain_c),
        cmocka_unit_test(frequency_response_is_what_a_subcarrier_meets),
        cmocka_unit_test(interference_at_350_kmh_is_as_theory_says),
        cmocka_unit_test(awgn_copies_a_burst_exactly),
        cmocka_unit_test(resampler_keeps_the_band_and_stops_aliases),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
