/* Measures by correlation how much later than its timestamp a radio hears its own burst. */
#ifndef HL_MODEM_LINK_LOOP_DELAY_H
#define HL_MODEM_LINK_LOOP_DELAY_H

#include "phy/base/common.h"

#include <stdatomic.h>

enum { HL_LOOP_PATTERN_SAMPLES = 1024, HL_LOOP_LAGS = 4096, HL_LOOP_EARLY_LAGS = 256 };

/* Starts zeroed. Three threads may call one function each; `stage` makes them take turns. */
typedef struct {
    atomic_int stage;
    int64_t first_samples; /* the time of heard[0] */
    int pattern_count, heard_count;
    float complex pattern[HL_LOOP_PATTERN_SAMPLES]; /* conjugated */
    float complex heard[HL_LOOP_PATTERN_SAMPLES + HL_LOOP_LAGS];
} hl_loop_delay;

void hl_loop_delay_send(hl_loop_delay *loop, int64_t start_samples, const float complex *burst,
                        int count);
void hl_loop_delay_hear(hl_loop_delay *loop, int64_t time_samples, const float complex *samples,
                        int count);

/* True once, with the delay. Where the burst was not found, a later one is tried. */
bool hl_loop_delay_find(hl_loop_delay *loop, int *delay_samples);

#endif
