/* The received spectrum, against tones and noise of known level. */
#include "modem/link/spectrum.h"
#include "phy/base/random.h"
#include "tests/support/check.h"

#include <string.h>

enum { CHUNK = 1000, CARRIER_BIN = HL_SPECTRUM_BINS / 2 };

typedef struct {
    int bin; /* from the carrier */
    double amplitude, noise_rms;
    int lost_samples; /* after each chunk; if negative, the clock steps back */
} test_signal;

static hl_spectrum_tap tap;
static int64_t now_samples;

static void start(double sample_rate_hz, int antennas)
{
    memset(&tap, 0, sizeof tap);
    tap.sample_rate_hz = sample_rate_hz;
    tap.antennas = antennas;
}

/* Only the last antenna gets the signal. */
static void play(test_signal signal, double seconds)
{
    static const float complex silence[CHUNK];
    float complex chunk[CHUNK];
    const float complex *samples[] = {silence, silence, silence, silence};
    samples[tap.antennas - 1] = chunk;
    hl_random random = {1};
    for (int played = 0; played < seconds * tap.sample_rate_hz; played += CHUNK) {
        for (int i = 0; i < CHUNK; i++) {
            double turns = (double)((now_samples + i) * signal.bin % HL_SPECTRUM_BINS);
            chunk[i] =
                (float complex)(signal.amplitude * cexp(2 * M_PI * I * turns / HL_SPECTRUM_BINS) +
                                signal.noise_rms * hl_random_gaussian(&random));
        }
        hl_spectrum_tap_hear(&tap, samples, CHUNK, now_samples);
        now_samples += CHUNK + signal.lost_samples;
    }
}

static hl_spectrum measure(test_signal signal)
{
    hl_spectrum spectrum = {0};
    assert_false(hl_spectrum_tap_measure(&tap, &spectrum));
    play(signal, 0.08);
    assert_true(hl_spectrum_tap_measure(&tap, &spectrum));
    return spectrum;
}

static void assert_only_tone(const hl_spectrum *spectrum, int tone_bin, double dbfs)
{
    assert_between(spectrum->level_dbfs[CARRIER_BIN + tone_bin], dbfs - 0.05, dbfs + 0.05);
    assert_between(spectrum->power_dbfs, dbfs - 0.05, dbfs + 0.05);
    for (int bin = 0; bin < HL_SPECTRUM_BINS; bin++)
        if (bin < CARRIER_BIN + tone_bin - 4 || bin > CARRIER_BIN + tone_bin + 4)
            assert_between(spectrum->level_dbfs[bin], -200, dbfs - 85);
}

static void a_tone_shows_at_its_frequency_and_level(void **state)
{
    (void)state;
    start(1.4e6, 1);
    hl_spectrum spectrum = measure((test_signal){.bin = 37, .amplitude = 0.1});
    assert_only_tone(&spectrum, 37, -20);
    start(11.2e6, 1);
    spectrum = measure((test_signal){.bin = -121, .amplitude = 1});
    assert_only_tone(&spectrum, -121, 0);
}

static void the_level_is_the_mean_of_the_antennas(void **state)
{
    (void)state;
    start(2.8e6, 4);
    hl_spectrum spectrum = measure((test_signal){.bin = 5, .amplitude = 1});
    assert_only_tone(&spectrum, 5, -6.02);
}

static void a_jump_in_time_does_not_spread_a_tone(void **state)
{
    (void)state;
    const int jumps[] = {77, -77, -100001};
    for (int i = 0; i < HL_COUNT(jumps); i++) {
        start(2.8e6, 1);
        hl_spectrum spectrum =
            measure((test_signal){.bin = 37, .amplitude = 1, .lost_samples = jumps[i]});
        assert_only_tone(&spectrum, 37, 0);
    }
}

/* The four-term Blackman-Harris window takes in the noise of 2.00 bins. */
static void white_noise_shows_its_power_in_the_resolution(void **state)
{
    (void)state;
    start(1.4e6, 1);
    hl_spectrum spectrum = measure((test_signal){.noise_rms = 0.01});
    assert_between(spectrum.resolution_hz / (1.4e6 / HL_SPECTRUM_BINS), 1.98, 2.03);
    assert_between(spectrum.power_dbfs, -40.1, -39.9);
    double bin_dbfs = -40 + 10 * log10(2.0 / HL_SPECTRUM_BINS);
    for (int bin = 0; bin < HL_SPECTRUM_BINS; bin++)
        assert_between(spectrum.level_dbfs[bin], bin_dbfs - 1.2, bin_dbfs + 1.2);
}

static void samples_are_taken_only_on_request_and_over_several_frames(void **state)
{
    (void)state;
    hl_spectrum spectrum = {0};
    start(5.6e6, 1);
    play((test_signal){.bin = -60, .amplitude = 1}, 0.06);
    assert_false(hl_spectrum_tap_measure(&tap, &spectrum));
    play((test_signal){.bin = 20, .amplitude = 1}, 0.025);
    assert_false(hl_spectrum_tap_measure(&tap, &spectrum));
    play((test_signal){0}, 0.03);
    play((test_signal){.bin = -60, .amplitude = 1}, 0.01);
    assert_true(hl_spectrum_tap_measure(&tap, &spectrum));
    assert_between(spectrum.level_dbfs[CARRIER_BIN + 20], -3.2, -2.8);
    assert_between(spectrum.level_dbfs[CARRIER_BIN - 60], -200, -60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_shows_at_its_frequency_and_level),
        cmocka_unit_test(the_level_is_the_mean_of_the_antennas),
        cmocka_unit_test(a_jump_in_time_does_not_spread_a_tone),
        cmocka_unit_test(white_noise_shows_its_power_in_the_resolution),
        cmocka_unit_test(samples_are_taken_only_on_request_and_over_several_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
