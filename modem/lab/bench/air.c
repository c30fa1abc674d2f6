#include "modem/lab/bench/air.h"

#include <stdlib.h>

#include "phy/base/random.h"
#include "phy/channel/noise.h"

#define SPEED_KMH 30.0

bool hl_bench_air_init(hl_bench_air *air, const hl_trial_input *input,
                       const hl_numerology *numerology, int frame_samples, hl_error *error)
{
    *air = (hl_bench_air){.input = *input,
                          .frame_samples = frame_samples,
                          .delay_samples = 2 * numerology->symbol_samples};
    hl_fading_config fading = {.spec = {.kind = HL_CHANNEL_VEH_A, .speed_kmh = SPEED_KMH},
                               .base_antennas = input->antennas,
                               .station_antennas = input->antennas,
                               .carrier_hz = HL_BENCH_CARRIER_HZ,
                               .isa = input->isa};
    air->fading = hl_fading_create(&fading, error);
    if (!air->fading)
        return false;
    air->filter = hl_channel_filter_create(air->fading, numerology->sample_rate_hz, input->isa);
    bool allocated = air->filter != NULL;
    for (int antenna = 0; antenna < input->antennas; antenna++) {
        air->sent[antenna] = hl_allocate((size_t)frame_samples, sizeof(float complex));
        air->heard[antenna] = hl_allocate((size_t)frame_samples, sizeof(float complex));
        allocated = allocated && air->sent[antenna] && air->heard[antenna];
    }
    return allocated || hl_fail(error, "out of memory");
}

void hl_bench_air_release(hl_bench_air *air)
{
    hl_channel_filter_destroy(air->filter);
    hl_fading_destroy(air->fading);
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        free(air->sent[antenna]);
        free(air->heard[antenna]);
    }
}

void hl_bench_air_carry(hl_bench_air *air, int burst_samples, double snr_db)
{
    uint64_t seed = hl_seed_derive(air->input.seed, (uint64_t)air->frames++);
    hl_channel_burst burst = {.in_count = burst_samples,
                              .out_count = air->frame_samples,
                              .delay_samples = air->delay_samples};
    for (int antenna = 0; antenna < air->input.antennas; antenna++) {
        burst.in[antenna] = air->sent[antenna];
        burst.out[antenna] = air->heard[antenna];
    }
    hl_fading_reseed(air->fading, seed);
    hl_channel_filter_burst(air->filter, &burst);

    double power = HL_TRANSMIT_RMS * HL_TRANSMIT_RMS / HL_OCCUPIED_SHARE / hl_db_to_power(snr_db);
    for (int antenna = 0; antenna < air->input.antennas; antenna++) {
        hl_noise noise = {hl_seed_derive(seed, (uint64_t)antenna), (float)power, air->input.isa};
        hl_noise_add(&noise, 0, air->heard[antenna], air->frame_samples);
    }
}
