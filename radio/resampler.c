/* A polyphase bank of liquid-dsp's filters. Its own resamplers cannot start at a given time. */
#include "radio/resampler.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#define STOPBAND_DB 60.0F
enum { MAX_PHASES = 512 }; /* rounding to the nearest leaves an error below -55 dB */

struct hl_resampler {
    int64_t in_step, out_step; /* the rates in lowest terms */
    int channels, reach, phases;
    dotprod_crcf bank[MAX_PHASES + 1];
    float complex *held[HL_MAX_ANTENNAS];
    int held_count;
    int64_t next_in, next_out;
    /* The next output's first tap in `held`, and its fraction of an input over out_step. */
    int first_tap;
    int64_t fraction;
};

static int64_t common_divisor(int64_t a, int64_t b)
{
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static bool design_bank(hl_resampler *r)
{
    int taps = 2 * r->reach, length = taps * r->phases + 1;
    float *prototype = hl_allocate((size_t)length + (size_t)taps, sizeof *prototype);
    if (!prototype)
        return false;
    float *weights = prototype + length;
    double cutoff = 0.5 * fmin((double)r->out_step / (double)r->in_step, 1);
    liquid_firdes_kaiser((unsigned)length, (float)(cutoff / r->phases), STOPBAND_DB, 0, prototype);
    for (int phase = 0; phase <= r->phases; phase++) {
        for (int tap = 0; tap < taps; tap++)
            weights[tap] = (float)(2 * cutoff) * prototype[(tap + 1) * r->phases - phase];
        r->bank[phase] = dotprod_crcf_create(weights, (unsigned)taps);
    }
    free(prototype);
    return true;
}

hl_resampler *hl_resampler_create(const hl_resampler_settings *settings)
{
    hl_resampler *r = hl_allocate(1, sizeof *r);
    if (!r)
        return NULL;
    int64_t divisor = common_divisor(settings->in_hz, settings->out_hz);
    r->in_step = settings->in_hz / divisor;
    r->out_step = settings->out_hz / divisor;
    r->channels = settings->channels;
    r->reach = (int)ceil(HL_RESAMPLER_REACH * fmax((double)r->in_step / (double)r->out_step, 1));
    r->phases = r->out_step < MAX_PHASES ? (int)r->out_step : MAX_PHASES;
    r->next_in = -1;
    bool allocated = design_bank(r);
    for (int i = 0; allocated && i < r->channels; i++) {
        r->held[i] = hl_allocate((size_t)settings->room + 2 * (size_t)r->reach, sizeof *r->held[i]);
        allocated = r->held[i];
    }
    if (allocated)
        return r;
    hl_resampler_destroy(r);
    return NULL;
}

void hl_resampler_destroy(hl_resampler *r)
{
    if (!r)
        return;
    for (int phase = 0; phase <= r->phases && r->bank[phase]; phase++)
        dotprod_crcf_destroy(r->bank[phase]);
    for (int i = 0; i < r->channels; i++)
        free(r->held[i]);
    free(r);
}

float complex *hl_resampler_inlet(hl_resampler *r, int channel)
{
    for (int i = 0; r->first_tap && i < r->channels; i++)
        memmove(r->held[i], r->held[i] + r->first_tap,
                (size_t)(r->held_count - r->first_tap) * sizeof(float complex));
    r->held_count -= r->first_tap;
    r->first_tap = 0;
    return r->held[channel] + r->held_count;
}

static void start_afresh(hl_resampler *r, int64_t time, int count)
{
    int silence = r->reach - 1;
    for (int i = 0; i < r->channels; i++) {
        memmove(r->held[i] + silence, r->held[i] + r->held_count,
                (size_t)count * sizeof(float complex));
        memset(r->held[i], 0, (size_t)silence * sizeof(float complex));
    }
    r->held_count = silence;
    r->next_out = hl_convert_time(time, r->in_step, r->out_step);
    int64_t within_period = r->next_out % r->out_step * r->in_step;
    r->first_tap =
        (int)(r->next_out / r->out_step * r->in_step + within_period / r->out_step - time);
    r->fraction = within_period % r->out_step;
}

void hl_resampler_add(hl_resampler *r, int64_t time, int count)
{
    if (time != r->next_in)
        start_afresh(r, time, count);
    r->held_count += count;
    r->next_in = time + count;
}

int hl_resampler_lacks(const hl_resampler *r, int count)
{
    int64_t last_first_tap = r->first_tap + (r->fraction + (count - 1) * r->in_step) / r->out_step;
    return (int)last_first_tap + 2 * r->reach - r->held_count;
}

int hl_resampler_take(hl_resampler *r, float complex *const *samples, int capacity, int64_t *time)
{
    int whole_step = (int)(r->in_step / r->out_step), count = 0;
    int64_t fraction_step = r->in_step % r->out_step;
    double half_phases = 2.0 * r->phases / (double)r->out_step;
    for (; count < capacity && r->first_tap + 2 * r->reach <= r->held_count; count++) {
        dotprod_crcf filter = r->bank[((int)((double)r->fraction * half_phases) + 1) / 2];
        for (int i = 0; samples && i < r->channels; i++)
            dotprod_crcf_execute(filter, r->held[i] + r->first_tap, &samples[i][count]);
        r->first_tap += whole_step;
        r->fraction += fraction_step;
        if (r->fraction >= r->out_step) {
            r->fraction -= r->out_step;
            r->first_tap++;
        }
    }
    *time = r->next_out;
    r->next_out += count;
    return count;
}
