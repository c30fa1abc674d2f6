#include "modem/lab/sweep/flaws.h"

#include <stdlib.h>

#include "modem/lab/sweep/true_channel.h"
#include "phy/base/random.h"
#include "phy/channel/channel_kernels.h"
#include "phy/channel/noise.h"
#include "phy/channel/phase_noise.h"
#include "phy/ofdm/blanker.h"

enum {
    PHASE_STREAM = HL_MAX_ANTENNAS,
    PULSE_STREAM,
    PLACE_STREAM
}; /* after each antenna's noise */
/* A burst begins anywhere among this many samples of pulses, which hold many periods. */
enum { PULSE_PLACES = 1 << 30 };

#define SIGNAL_POWER (HL_TRANSMIT_RMS * HL_TRANSMIT_RMS)

struct hl_flaws {
    const hl_scenario *scenario;
    int count, padded_count;
    hl_planes planes;
    float blanked_shares[HL_MAX_SWEEP_SYMBOLS];
};

hl_flaws *hl_flaws_create(const hl_scenario *scenario)
{
    hl_flaws *flaws = hl_allocate(1, sizeof *flaws);
    if (!flaws)
        return NULL;
    flaws->scenario = scenario;
    flaws->count = scenario->burst_symbols * scenario->link.numerology.symbol_samples;
    flaws->padded_count =
        hl_divide_up(flaws->count, HL_PHASE_NOISE_LONGEST_STEP) * HL_PHASE_NOISE_LONGEST_STEP;
    if (hl_planes_allocate(&flaws->planes, scenario->link.rx_antennas, flaws->padded_count))
        return flaws;
    hl_flaws_destroy(flaws);
    return NULL;
}

void hl_flaws_destroy(hl_flaws *flaws)
{
    if (!flaws)
        return;
    hl_planes_free(&flaws->planes);
    free(flaws);
}

/* A receiver that knows the channel knows the mean phase over each symbol's FFT window. */
static void remove_common_phase(const hl_flaws *flaws, hl_phase_noise *noise,
                                float complex *const *samples)
{
    const hl_scenario *scenario = flaws->scenario;
    const hl_numerology *numerology = &scenario->link.numerology;
    for (int first = 0; first < flaws->count; first += numerology->symbol_samples) {
        int window = first + numerology->prefix_samples - scenario->backoff_samples;
        double turns = 0;
        for (int at = window; at < window + numerology->fft_size; at++) {
            hl_mixer step = hl_phase_noise_at(noise, (uint64_t)(at / noise->step_samples));
            turns += step.turns + step.turns_per_sample * (at % noise->step_samples);
        }
        float complex back = hl_phasor(-turns / numerology->fft_size);
        for (int rx = 0; rx < flaws->planes.antennas; rx++)
            for (int at = first; at < first + numerology->symbol_samples; at++)
                samples[rx][at] *= back;
    }
}

/* A sweep sends no preamble, so the blanker is told the levels that one would show. */
static hl_blanker start_blanker(const hl_scenario *scenario, float complex *const *samples,
                                float noise_power, bool paired)
{
    hl_blanker blanker = {.kernels = HL_SELECT_KERNELS(hl_sample_kernels, scenario->fading.isa),
                          .numerology = &scenario->link.numerology,
                          .antennas = scenario->link.rx_antennas,
                          .expects_pairs = paired};
    int count = HL_PREAMBLE_SYMBOLS * blanker.numerology->symbol_samples;
    for (int rx = 0; rx < blanker.antennas; rx++) {
        float sum = 0, peak = 0;
        blanker.kernels->power_and_peak(samples[rx], count, &sum, &peak);
        float power = sum / (float)count + noise_power;
        blanker.levels[rx] = (hl_blanker_levels){power, power};
    }
    return blanker;
}

const float *hl_flaws_apply(hl_flaws *flaws, uint64_t seed, float noise_power, bool paired,
                            float complex *const *samples)
{
    const hl_scenario *scenario = flaws->scenario;
    const hl_numerology *numerology = &scenario->link.numerology;
    const hl_planes *planes = &flaws->planes;
    hl_isa isa = scenario->fading.isa;
    const hl_channel_kernels *kernels = HL_SELECT_KERNELS(hl_channel_kernels, isa);
    float power = (float)(noise_power * SIGNAL_POWER / HL_OCCUPIED_SHARE);
    hl_blanker blanker = start_blanker(scenario, samples, power, paired);
    for (int rx = 0; rx < planes->antennas; rx++)
        kernels->split(samples[rx], hl_target_at(planes, rx, 0), flaws->count);

    hl_phase_noise phase;
    hl_phase_noise_init(&phase, hl_seed_derive(seed, PHASE_STREAM), scenario->linewidth_hz,
                        numerology->sample_rate_hz, isa);
    if (scenario->linewidth_hz > 0)
        hl_phase_noise_apply(&phase, 0, planes, flaws->padded_count);
    hl_pulses pulses = {scenario->pulses, numerology->sample_rate_hz, SIGNAL_POWER,
                        hl_seed_derive(seed, PULSE_STREAM), isa};
    hl_pulses_add(&pulses, (int64_t)(hl_seed_derive(seed, PLACE_STREAM) % PULSE_PLACES), planes,
                  flaws->count);

    for (int rx = 0; rx < planes->antennas; rx++) {
        hl_noise_add_planar(&(hl_noise){hl_seed_derive(seed, (uint64_t)rx), power, isa}, 0,
                            planes->re[rx], planes->im[rx], flaws->count);
        kernels->join(hl_source_at(planes, rx, 0), samples[rx], flaws->count);
    }
    if (scenario->csi == HL_CSI_IDEAL && scenario->linewidth_hz > 0)
        remove_common_phase(flaws, &phase, samples);
    for (int symbol = 0; symbol < scenario->burst_symbols; symbol++)
        flaws->blanked_shares[symbol] =
            hl_blanker_take_symbol(&blanker, samples, symbol * numerology->symbol_samples,
                                   scenario->backoff_samples, false);
    return flaws->blanked_shares;
}
