/* The ICI canceller on channels that are straight lines in time, applied sample by sample. */
#include <stdlib.h>

#include "harq/ici_canceller.h"
#include "phy/base/random.h"
#include "phy/ofdm/ofdm.h"
#include "tests/support/check.h"

enum { SYMBOLS = 3, RX = 2, MAX_SAMPLES = SYMBOLS * 2 * HL_MAX_FFT_SIZE };

typedef struct {
    double profile_mhz;
    int tx_antennas, backoff_samples;
    bool paired;
} scene;

static hl_numerology numerology;
static hl_grid sent, heard;
static hl_csi csi;

static float complex gain_at(int rx, int tx, double sample)
{
    double symbols = sample / numerology.symbol_samples;
    return (rx == tx ? 1 : 0.3F * I) + (float)(0.1 * symbols) * hl_phasor(0.3 * rx + 0.45 * tx);
}

static void fill_grid(scene setting)
{
    hl_random random = {5};
    float level = sqrtf(0.5F / (float)setting.tx_antennas);
    for (int line = 0; line < SYMBOLS * setting.tx_antennas; line++) {
        float complex value = 0;
        for (int subcarrier = 0; subcarrier < numerology.subcarriers; subcarrier++) {
            value = setting.paired && subcarrier % 2
                        ? -value
                        : level * hl_complex(hl_random_below(&random, 2) ? 1 : -1,
                                             hl_random_below(&random, 2) ? 1 : -1);
            hl_grid_set(&sent, line / SYMBOLS, line % SYMBOLS, subcarrier, value);
        }
    }
    hl_grid_put_pilots(&sent, &numerology, SYMBOLS);
}

static void carry(scene setting)
{
    static float complex from[2][MAX_SAMPLES], to[RX][MAX_SAMPLES];
    hl_ofdm *ofdm = hl_ofdm_create(&numerology, HL_ISA_C);
    hl_ofdm_modulate(ofdm, &sent, SYMBOLS, (float complex *[]){from[0], from[1]}, 0);
    for (int rx = 0; rx < RX; rx++)
        for (int sample = 0; sample < SYMBOLS * numerology.symbol_samples; sample++) {
            to[rx][sample] = 0;
            for (int tx = 0; tx < setting.tx_antennas; tx++)
                to[rx][sample] += gain_at(rx, tx, sample) * from[tx][sample];
        }
    hl_ofdm_demodulate(ofdm, (const float complex *[]){to[0], to[1]},
                       &(hl_symbol_timing){.backoff_samples = setting.backoff_samples}, 0, SYMBOLS,
                       &heard);
    hl_ofdm_destroy(ofdm);
}

static void tell_the_truth(scene setting)
{
    double middle =
        numerology.prefix_samples - setting.backoff_samples + (numerology.fft_size - 1) / 2.0;
    hl_csi_shape(&csi, setting.tx_antennas, SYMBOLS, 2);
    for (int link = 0; link < RX * setting.tx_antennas; link++)
        for (int subcarrier = 0; subcarrier < numerology.subcarriers; subcarrier++) {
            int rx = link / setting.tx_antennas, tx = link % setting.tx_antennas;
            csi.noise_weight[rx][subcarrier / HL_RB_SUBCARRIERS] = 1000;
            for (int knot = 0; knot < 2; knot++)
                hl_grid_set(
                    &csi.knots, link, knot, subcarrier,
                    gain_at(rx, tx, middle + knot * (SYMBOLS - 1) * numerology.symbol_samples));
        }
}

static double interference_db(void)
{
    double sum = 0;
    for (int line = 0; line < RX * SYMBOLS; line++)
        for (int subcarrier = 0; subcarrier < numerology.subcarriers; subcarrier++) {
            int rx = line / SYMBOLS, symbol = line % SYMBOLS;
            float complex error = hl_grid_get(&heard, rx, symbol, subcarrier);
            for (int tx = 0; tx < csi.tx_antennas; tx++)
                error -= hl_csi_gain(&csi, rx, tx, symbol, subcarrier) *
                         hl_grid_get(&sent, tx, symbol, subcarrier);
            sum += hl_power_of(error);
        }
    return hl_power_to_db(sum / (RX * SYMBOLS * numerology.subcarriers));
}

/* Returns by how much the interference falls. */
static double cancelled_db(scene setting, hl_isa isa)
{
    static hl_row_loads loads[SYMBOLS];
    assert_true(hl_numerology_init(&numerology, setting.profile_mhz, 8, NULL) &&
                hl_grid_init(&sent, &numerology, setting.tx_antennas, SYMBOLS) &&
                hl_grid_init(&heard, &numerology, RX, SYMBOLS) &&
                hl_csi_init(&csi, &numerology, RX, SYMBOLS));
    fill_grid(setting);
    carry(setting);
    tell_the_truth(setting);
    memset(loads, 2 | (setting.paired ? HL_LOAD_PAIRED : 0), sizeof loads);
    double before_db = interference_db();
    hl_ici_canceller *canceller = hl_ici_canceller_create(&numerology, isa);
    hl_ici_cancel(canceller, &heard, &csi, setting.backoff_samples, loads, SYMBOLS);
    double after_db = interference_db();
    free(canceller);
    hl_grid_release(&sent);
    hl_grid_release(&heard);
    hl_csi_release(&csi);
    return before_db - after_db;
}

/*
 * The leak falls as 1 / distance, so what lies beyond 16 subcarriers is 14.3 dB below the whole in
 * an endless band, and somewhat lower in a real one.
 */
static void only_the_leak_from_far_away_is_left(void **state)
{
    (void)state;
    static const scene scenes[] = {
        {20, 1, 0, false}, {10, 1, 37, false}, {10, 2, 0, false}, {20, 2, 101, false}};
    for (int index = 0; index < HL_COUNT(scenes); index++)
        for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++)
            if (hl_isa_supported(isa))
                assert_between(cancelled_db(scenes[index], isa), 14, 15.6);
}

/* The far leak of pairs cancels by itself, though not that of two antennas' pilots. */
static void less_is_left_of_pairs_and_of_a_narrow_band(void **state)
{
    (void)state;
    for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        assert_between(cancelled_db((scene){5, 2, 9, true}, isa), 16, 20);
        assert_between(cancelled_db((scene){1.25, 1, 3, false}, isa), 15, 19);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_leak_from_far_away_is_left),
        cmocka_unit_test(less_is_left_of_pairs_and_of_a_narrow_band),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
