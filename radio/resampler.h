/*
 * Changes a stream's rate by any ratio, with no delay: output n lies at input n * in / out, so a
 * time on one side is an exact time on the other.
 */
#ifndef HL_RADIO_RESAMPLER_H
#define HL_RADIO_RESAMPLER_H

#include "phy/base/common.h"

/* Half the filter's length, in samples of the lower rate: its look-ahead and its ringing. */
enum { HL_RESAMPLER_REACH = 12 };

typedef struct {
    int64_t in_hz, out_hz;
    int channels;
    int room; /* the most input that is added at once */
} hl_resampler_settings;

typedef struct hl_resampler hl_resampler;

hl_resampler *hl_resampler_create(const hl_resampler_settings *settings);
void hl_resampler_destroy(hl_resampler *resampler);

/* Where a channel's next input goes. Take all output before adding more. */
float complex *hl_resampler_inlet(hl_resampler *resampler, int channel);

/* Adds what was put there. A time that does not follow on starts afresh, after silence. */
void hl_resampler_add(hl_resampler *resampler, int64_t time, int count);

/* The input that is still needed for `count` outputs; 0 or less if they are ready. */
int hl_resampler_lacks(const hl_resampler *resampler, int count);

/* Returns the number of outputs, and the time of the first. NULL `samples` skips them. */
int hl_resampler_take(hl_resampler *resampler, float complex *const *samples, int capacity,
                      int64_t *time);

/* The first sample at `to_hz` that is not before `time` at `from_hz`. */
static inline int64_t hl_convert_time(int64_t time, int64_t from_hz, int64_t to_hz)
{
    return time / from_hz * to_hz + (time % from_hz * to_hz + from_hz - 1) / from_hz;
}

#endif
