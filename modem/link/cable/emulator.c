#include "modem/link/cable/emulator.h"

#include "phy/base/random.h"
#include "phy/channel/noise.h"
#include "phy/ofdm/numerology.h"

#include <stdatomic.h>
#include <stdlib.h>

/* A fade that peaks 10 dB above its mean then leaves I and Q four deviations below the limit. */
#define FADING_ALLOWANCE 4.0
#define LEAST_POWER_GAIN 1e-12
enum { NOISE_STREAM = 0xcab1e };

struct hl_emulator {
    hl_emulator_settings settings;
    hl_fading *fading;
    hl_channel_filter *filter;
    double peak_power_gain;
    _Atomic double snr_db, speed_kmh;
};

static double peak_power_gain(const hl_fading_config *fading)
{
    if (fading->spec.kind != HL_CHANNEL_MATRIX)
        return fading->spec.kind == HL_CHANNEL_AWGN ? 1 : FADING_ALLOWANCE;
    /* A precoder can add a whole row in phase. */
    double peak = LEAST_POWER_GAIN;
    for (int row = 0; row < fading->station_antennas; row++) {
        double sum = 0;
        for (int column = 0; column < fading->base_antennas; column++)
            sum += hl_power_of(fading->spec.matrix.entry[row][column]);
        peak = fmax(peak, sum);
    }
    return peak;
}

hl_emulator *hl_emulator_create(const hl_emulator_settings *settings, hl_error *error)
{
    hl_fading *fading = hl_fading_create(&settings->fading, error);
    if (!fading)
        return NULL;
    hl_channel_filter *filter =
        hl_channel_filter_create(fading, settings->sample_rate_hz, settings->fading.isa);
    hl_emulator *emulator = filter ? hl_allocate(1, sizeof *emulator) : NULL;
    if (!emulator) {
        hl_channel_filter_destroy(filter);
        hl_fading_destroy(fading);
        hl_fail(error, "out of memory for the emulated channel");
        return NULL;
    }
    emulator->settings = *settings;
    emulator->fading = fading;
    emulator->filter = filter;
    emulator->peak_power_gain = peak_power_gain(&settings->fading);
    hl_emulator_set_snr(emulator, settings->snr_db);
    hl_emulator_set_speed(emulator, settings->fading.spec.speed_kmh);
    return emulator;
}

void hl_emulator_destroy(hl_emulator *emulator)
{
    if (!emulator)
        return;
    hl_channel_filter_destroy(emulator->filter);
    hl_fading_destroy(emulator->fading);
    free(emulator);
}

void hl_emulator_set_snr(hl_emulator *emulator, double snr_db)
{
    atomic_store(&emulator->snr_db, snr_db);
}

void hl_emulator_set_speed(hl_emulator *emulator, double speed_kmh)
{
    atomic_store(&emulator->speed_kmh, speed_kmh);
}

static float limit(float value)
{
    value = value < HL_TRANSMIT_PEAK ? value : HL_TRANSMIT_PEAK;
    return value > -HL_TRANSMIT_PEAK ? value : -HL_TRANSMIT_PEAK;
}

static void scale(float complex *samples, int count, float gain)
{
    for (int i = 0; i < count; i++)
        samples[i] = hl_complex(limit(gain * crealf(samples[i])), limit(gain * cimagf(samples[i])));
}

void hl_emulator_apply(hl_emulator *emulator, const hl_emulated_burst *burst)
{
    hl_fading_config *fading = &emulator->settings.fading;
    double speed_kmh = atomic_load(&emulator->speed_kmh);
    if (speed_kmh != fading->spec.speed_kmh)
        hl_fading_set_speed(emulator->fading, fading->spec.speed_kmh = speed_kmh);

    hl_channel_burst faded = {.in_count = burst->sent_count,
                              .out_count = burst->heard_count,
                              .time_s =
                                  (double)burst->time_samples / emulator->settings.sample_rate_hz,
                              .delay_samples = HL_EMULATOR_DELAY_SAMPLES};
    for (int antenna = 0; antenna < fading->base_antennas; antenna++)
        faded.in[antenna] = burst->sent[antenna];
    for (int antenna = 0; antenna < fading->station_antennas; antenna++)
        faded.out[antenna] = burst->heard[antenna];
    hl_channel_filter_burst(emulator->filter, &faded);

    double noise_share = 1 / (HL_OCCUPIED_SHARE * hl_db_to_power(atomic_load(&emulator->snr_db)));
    for (int antenna = 0; antenna < fading->station_antennas; antenna++) {
        hl_noise noise = {hl_seed_derive(fading->seed, NOISE_STREAM + (unsigned)antenna),
                          (float)(HL_TRANSMIT_RMS * HL_TRANSMIT_RMS * noise_share), fading->isa};
        if (noise.power > 0)
            hl_noise_add(&noise, (uint64_t)burst->time_samples, burst->heard[antenna],
                         burst->heard_count);
        scale(burst->heard[antenna], burst->heard_count,
              (float)(1 / sqrt(emulator->peak_power_gain + noise_share)));
    }
}
