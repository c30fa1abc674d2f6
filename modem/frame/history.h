/* A contiguous buffer of the latest samples of each antenna, with the DC offset removed. */
#ifndef HL_MODEM_FRAME_HISTORY_H
#define HL_MODEM_FRAME_HISTORY_H

#include "phy/ofdm/sample_kernels.h"

typedef struct {
    const hl_sample_kernel_table *kernels;
    int antennas, capacity, filled;
    int64_t start_time; /* of samples[.][0] */
    float complex *samples[HL_MAX_ANTENNAS];
    bool inverted; /* Samples are held conjugated, which undoes an exchange of I and Q. */
    float complex dc[HL_MAX_ANTENNAS];
    int dc_samples, dc_span_samples; /* how many the DC mean covers: now, and at most */
} hl_history;

bool hl_history_init(hl_history *history, int antennas, int capacity, int dc_span_samples,
                     hl_isa isa);
void hl_history_release(hl_history *history);

/* Starts again, with `silence` zeros before the sample at `time`. */
void hl_history_restart(hl_history *history, int64_t time, int silence);

/* Forgets the samples before `time`, which may lie beyond those held. */
void hl_history_drop_before(hl_history *history, int64_t time);

/* Appends samples[.][first] onwards, mixed by whole subcarriers. There must be room. */
void hl_history_append(hl_history *history, const float complex *const *samples, int first,
                       int count, double turns_per_sample);

/* Toggles `inverted`, for the samples that are held and those to come. */
void hl_history_invert(hl_history *history);

static inline int64_t hl_history_end_time(const hl_history *history)
{
    return history->start_time + history->filled;
}

#endif
