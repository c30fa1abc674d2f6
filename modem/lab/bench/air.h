/* The benchmark's channel: Veh-A, drawn anew for each frame, and noise. */
#ifndef HL_MODEM_LAB_BENCH_AIR_H
#define HL_MODEM_LAB_BENCH_AIR_H

#include "modem/lab/bench/trial.h"
#include "phy/channel/filter.h"
#include "phy/ofdm/numerology.h"

#define HL_BENCH_CARRIER_HZ 2.5e9

typedef struct {
    hl_trial_input input;
    int frame_samples;
    int delay_samples; /* from the start of a frame to its burst */
    int frames;        /* so far */
    hl_fading *fading;
    hl_channel_filter *filter;
    float complex *sent[HL_MAX_ANTENNAS], *heard[HL_MAX_ANTENNAS]; /* a frame each */
} hl_bench_air;

/* Release it whether or not this succeeds. */
bool hl_bench_air_init(hl_bench_air *air, const hl_trial_input *input,
                       const hl_numerology *numerology, int frame_samples, hl_error *error);
void hl_bench_air_release(hl_bench_air *air);

/* Fills `heard` from the first `burst_samples` of `sent`. */
void hl_bench_air_carry(hl_bench_air *air, int burst_samples, double snr_db);

#endif
