#include "phy/ofdm/ofdm.h"
#include "phy/ofdm/preamble.h"
#include "phy/ofdm/tracker.h"
#include "tests/phy/fixture.h"

enum { SYMBOLS = 3, ANTENNAS = 2, MAX_SAMPLES = 4 * HL_MAX_FFT_SIZE };

static float complex buffers[ANTENNAS][MAX_SAMPLES];
static float complex *const samples[ANTENNAS] = {buffers[0], buffers[1]};

static double transmit_scale(const hl_numerology *numerology)
{
    return HL_TRANSMIT_RMS / sqrt(numerology->subcarriers);
}

/* The waveform by its definition, at any time, in samples from the start of symbol 0. */
static double complex waveform(const hl_numerology *numerology, const hl_grid *grid, int antenna,
                               double time)
{
    int symbol = hl_clamp((int)floor(time / numerology->symbol_samples), 0, SYMBOLS - 1);
    double turns = (time - symbol * numerology->symbol_samples - numerology->prefix_samples) /
                   numerology->fft_size;
    double complex step = turn(turns);
    double complex above = 1;
    double complex sum = 0;
    int half = numerology->subcarriers / 2;
    for (int i = 0; i < half; i++) {
        above *= step;
        sum += hl_grid_get(grid, antenna, symbol, half + i) * above +
               hl_grid_get(grid, antenna, symbol, half - 1 - i) * conj(above);
    }
    return transmit_scale(numerology) * sum;
}

static void modulation_is_a_direct_inverse_dft(void **state)
{
    (void)state;
    FOR_EACH_PROFILE(numerology) {
        hl_grid grid = random_grid(&(hl_random){1}, &numerology, ANTENNAS, SYMBOLS);
        FOR_EACH_ISA(isa) {
            hl_ofdm *ofdm = hl_ofdm_create(&numerology, isa);
            memset(buffers, 0, sizeof buffers);
            hl_ofdm_modulate(ofdm, &grid, SYMBOLS, samples, 5);
            int count = SYMBOLS * numerology.symbol_samples;
            for (int i = 0; i < count; i += 1 + 2 * (numerology.fft_size / 256))
                assert_close(buffers[i % 2][5 + i], waveform(&numerology, &grid, i % 2, i), 1e-6);
            assert_close(buffers[0][4], 0, 0);
            assert_close(buffers[1][5 + count], 0, 0);
            hl_ofdm_destroy(ofdm);
        }
        hl_grid_release(&grid);
    }
}

static void peaks_are_limited(void **state)
{
    (void)state;
    hl_numerology numerology = profile(5);
    hl_grid grid = random_grid(&(hl_random){1}, &numerology, 1, 1);
    for (int subcarrier = 0; subcarrier < numerology.subcarriers; subcarrier++)
        hl_grid_set(&grid, 0, 0, subcarrier, 1 - I);
    FOR_EACH_ISA(isa) {
        hl_ofdm *ofdm = hl_ofdm_create(&numerology, isa);
        hl_ofdm_modulate(ofdm, &grid, 1, samples, 0);
        assert_close(buffers[0][numerology.prefix_samples], HL_TRANSMIT_PEAK * (1 - I), 0);
        hl_ofdm_destroy(ofdm);
    }
    hl_grid_release(&grid);
}

static double error_db(const hl_numerology *numerology, const hl_grid *heard, const hl_grid *sent)
{
    double error = 0;
    for (int line = 0; line < SYMBOLS * sent->antennas; line++)
        for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++)
            error += squared(hl_grid_get(heard, line / SYMBOLS, line % SYMBOLS, subcarrier) -
                             hl_grid_get(sent, line / SYMBOLS, line % SYMBOLS, subcarrier));
    return hl_power_to_db(error / (SYMBOLS * sent->antennas * numerology->subcarriers));
}

static void check_demodulation(const hl_numerology *numerology, int antennas,
                               hl_symbol_timing timing, double most_error_db)
{
    hl_grid sent = random_grid(&(hl_random){2}, numerology, antennas, SYMBOLS);
    for (int antenna = 0; antenna < antennas; antenna++)
        for (int i = 0; i < SYMBOLS * numerology->symbol_samples + 2; i++)
            buffers[antenna][timing.first_sample + i] =
                (float complex)(waveform(numerology, &sent, antenna, i / (1 + timing.clock_error)) *
                                turn(timing.cfo_subcarriers * i / numerology->fft_size));
    FOR_EACH_ISA(isa) {
        hl_grid heard = random_grid(&(hl_random){3}, numerology, antennas, SYMBOLS);
        hl_ofdm *ofdm = hl_ofdm_create(numerology, isa);
        hl_ofdm_demodulate(ofdm, (const float complex *const *)samples, &timing, 1, SYMBOLS,
                           &heard);
        hl_ofdm_demodulate(ofdm, (const float complex *const *)samples, &timing, 0, 1, &heard);
        assert_between(error_db(numerology, &heard, &sent), -200, most_error_db);
        hl_ofdm_destroy(ofdm);
        hl_grid_release(&heard);
    }
    hl_grid_release(&sent);
}

static void demodulation_undoes_a_carrier_offset_and_an_early_window(void **state)
{
    (void)state;
    FOR_EACH_PROFILE(numerology)
        check_demodulation(&numerology, numerology.fft_size < 1024 ? 2 : 1,
                           (hl_symbol_timing){7, numerology.prefix_samples / 3, -7.3, 0, false},
                           -100);
    hl_numerology band = profile(5);
    hl_numerology part = hl_subchannel_numerology(&band, 4);
    check_demodulation(&part, 2, (hl_symbol_timing){0}, -100);
}

/* What remains is the stretch within a symbol; left alone, the error would grow with each one. */
static void demodulation_follows_a_clock_error(void **state)
{
    (void)state;
    hl_numerology numerology = profile(5);
    check_demodulation(&numerology, 1, (hl_symbol_timing){0, 9, 0.4, 100e-6, false}, -26);
    check_demodulation(&numerology, 1, (hl_symbol_timing){0, 9, 0.4, -100e-6, false}, -26);
}

/* The leak of 50 ppm at 20 MHz is -27 dB. */
static void the_stretch_within_a_symbol_can_be_undone(void **state)
{
    (void)state;
    hl_numerology numerology = profile(20);
    assert_near(hl_power_to_db(hl_stretch_leak(&numerology, 50e-6)), -26.9, 0.1);
    for (int sign = -1; sign <= 1; sign += 2)
        check_demodulation(&numerology, 1, (hl_symbol_timing){0, 90, 0.4, sign * 50e-6, true}, -45);
}

static void the_preamble_has_low_peaks(void **state)
{
    (void)state;
    FOR_EACH_PROFILE(numerology) {
        hl_grid grid = random_grid(&(hl_random){1}, &numerology, ANTENNAS, HL_PREAMBLE_SYMBOLS);
        hl_ofdm *ofdm = hl_ofdm_create(&numerology, HL_ISA_C);
        hl_preamble_put(&grid, &numerology, HL_UPLINK);
        hl_ofdm_modulate(ofdm, &grid, HL_PREAMBLE_SYMBOLS, samples, 0);
        double peak = 0;
        for (int i = 0; i < HL_PREAMBLE_SYMBOLS * numerology.symbol_samples; i++)
            peak = fmax(peak, squared(buffers[0][i]) + squared(buffers[1][i]));
        assert_between(hl_power_to_db(peak / (HL_TRANSMIT_RMS * HL_TRANSMIT_RMS)), 3.5, 3.5 + 3);
        hl_ofdm_destroy(ofdm);
        hl_grid_release(&grid);
    }
}

static void the_tracker_averages_and_follows_a_jump(void **state)
{
    (void)state;
    hl_tracker tracker = {0, 1};
    assert_near(hl_tracker_update(&tracker, (hl_residual){1, 1}, 0), 0, 0);
    assert_near(tracker.value, 0.5, 1e-12);
    assert_near(tracker.variance, 0.5, 1e-12);
    assert_near(hl_tracker_update(&tracker, (hl_residual){NAN, 1}, 0), 0, 0);
    assert_near(hl_tracker_update(&tracker, (hl_residual){9, INFINITY}, 0), 0, 0);
    assert_near(hl_tracker_update(&tracker, (hl_residual){100, 1}, 0), 100, 0.1);
    assert_near(tracker.value, 100.5, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(modulation_is_a_direct_inverse_dft),
        cmocka_unit_test(peaks_are_limited),
        cmocka_unit_test(demodulation_undoes_a_carrier_offset_and_an_early_window),
        cmocka_unit_test(demodulation_follows_a_clock_error),
        cmocka_unit_test(the_stretch_within_a_symbol_can_be_undone),
        cmocka_unit_test(the_preamble_has_low_peaks),
        cmocka_unit_test(the_tracker_averages_and_follows_a_jump),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
