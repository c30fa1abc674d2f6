#include "modem/lab/replay/downconverter.h"

#include "phy/ofdm/sample_kernels.h"
#include "radio/resampler.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#define DC_SPAN_S 0.05
/* The channel filter falls between the outermost subcarrier and the nearest of an adjacent link. */
#define CHANNEL_CUTOFF 0.447F /* of the profile's rate */
#define CHANNEL_STOPBAND_DB 50.0F
enum { CHANNEL_TAPS = 73 };

struct hl_downconverter {
    hl_downconverter_settings settings;
    const hl_sample_kernel_table *kernels;
    hl_resampler *resampler;                       /* NULL at the profile's rate */
    firfilt_crcf channel_filters[HL_MAX_ANTENNAS]; /* NULL unless selective */
    double retuned_hz, shift_hz, turns;
    float complex dc[HL_MAX_ANTENNAS];
    double dc_samples;
};

hl_downconverter *hl_downconverter_create(const hl_downconverter_settings *settings)
{
    hl_downconverter *converter = hl_allocate(1, sizeof *converter);
    if (!converter)
        return NULL;
    converter->settings = *settings;
    converter->kernels = HL_SELECT_KERNELS(hl_sample_kernels, settings->isa);
    converter->shift_hz = settings->offset_hz;
    for (int channel = 0; settings->is_selective && channel < settings->channels; channel++) {
        firfilt_crcf filter =
            firfilt_crcf_create_kaiser(CHANNEL_TAPS, CHANNEL_CUTOFF, CHANNEL_STOPBAND_DB, 0);
        firfilt_crcf_set_scale(filter, 2 * CHANNEL_CUTOFF);
        converter->channel_filters[channel] = filter;
    }
    hl_resampler_settings rates = {.in_hz = llround(settings->capture_rate_hz),
                                   .out_hz = llround(settings->numerology.sample_rate_hz),
                                   .channels = settings->channels,
                                   .room = HL_PLAYBACK_SAMPLES};
    if (rates.in_hz == rates.out_hz)
        return converter;
    converter->resampler = hl_resampler_create(&rates);
    if (converter->resampler)
        return converter;
    hl_downconverter_destroy(converter);
    return NULL;
}

void hl_downconverter_destroy(hl_downconverter *converter)
{
    if (!converter)
        return;
    for (int channel = 0; channel < HL_MAX_ANTENNAS && converter->channel_filters[channel];
         channel++)
        firfilt_crcf_destroy(converter->channel_filters[channel]);
    hl_resampler_destroy(converter->resampler);
    free(converter);
}

/* The signal stays where it was on the air. If that is out of view, it can only have moved too. */
void hl_downconverter_retune(hl_downconverter *converter, double retuned_hz)
{
    if (retuned_hz == converter->retuned_hz)
        return;
    const hl_downconverter_settings *settings = &converter->settings;
    double shift_hz = settings->offset_hz - retuned_hz;
    converter->shift_hz =
        fabs(shift_hz) < settings->capture_rate_hz / 2 ? shift_hz : settings->offset_hz;
    converter->retuned_hz = retuned_hz;
    converter->dc_samples = 0;
}

/* Once shifted, the receiver's DC spike would be a tone among the subcarriers. */
static void remove_dc(hl_downconverter *converter, float complex *const *samples, int count)
{
    converter->dc_samples =
        fmin(converter->dc_samples + count, DC_SPAN_S * converter->settings.capture_rate_hz);
    for (int channel = 0; channel < converter->settings.channels; channel++) {
        float complex *values = samples[channel], *dc = &converter->dc[channel];
        float complex sum = converter->kernels->condition(values, values, count, 0);
        *dc += (sum - (float)count * *dc) / (float)converter->dc_samples;
        (void)converter->kernels->condition(values, values, count, *dc);
    }
}

static void shift(hl_downconverter *converter, float complex *const *samples, int count)
{
    double turns_per_sample = -converter->shift_hz / converter->settings.capture_rate_hz;
    remove_dc(converter, samples, count);
    for (int channel = 0; channel < converter->settings.channels; channel++)
        converter->kernels->mix(samples[channel], count, hl_phasor(converter->turns),
                                turns_per_sample);
    converter->turns = fmod(converter->turns + turns_per_sample * count, 1);
}

static void pass_on(hl_downconverter *converter, float complex *const *samples, int count,
                    int64_t time_samples)
{
    const hl_downconverter_settings *settings = &converter->settings;
    for (int channel = 0; settings->is_selective && channel < settings->channels; channel++)
        firfilt_crcf_execute_block(converter->channel_filters[channel], samples[channel],
                                   (unsigned)count, samples[channel]);
    settings->callback(settings->context, (const float complex *const *)samples, count,
                       time_samples);
}

void hl_downconverter_execute(hl_downconverter *converter, float complex *const *samples, int count,
                              int64_t time_samples)
{
    const hl_downconverter_settings *settings = &converter->settings;
    if (converter->shift_hz != 0)
        shift(converter, samples, count);
    if (!converter->resampler) {
        pass_on(converter, samples, count, time_samples);
        return;
    }
    for (int channel = 0; channel < settings->channels; channel++)
        memcpy(hl_resampler_inlet(converter->resampler, channel), samples[channel],
               (size_t)count * sizeof(float complex));
    hl_resampler_add(converter->resampler, time_samples, count);
    while ((count = hl_resampler_take(converter->resampler, samples, HL_PLAYBACK_SAMPLES,
                                      &time_samples)) > 0)
        pass_on(converter, samples, count, time_samples);
}
