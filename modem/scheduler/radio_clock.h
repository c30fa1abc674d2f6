/*
 * The radio's present time, from when its samples arrive. Samples that the reader had to wait for
 * are fresh. Any others may have queued in the driver, so they can only move the estimate forward.
 */
#ifndef HL_MODEM_SCHEDULER_RADIO_CLOCK_H
#define HL_MODEM_SCHEDULER_RADIO_CLOCK_H

#include "phy/base/common.h"

enum { HL_CLOCK_SIGHTINGS = 3 };

typedef struct {
    double rate_hz;
    int64_t head_samples;                /* the end of the newest samples; 0 before the first */
    double origin_s[HL_CLOCK_SIGHTINGS]; /* the host's time at sample 0, by the last fresh reads */
    int next;
} hl_radio_clock;

void hl_radio_clock_observe(hl_radio_clock *clock, int64_t head_samples, double wall_s,
                            bool waited);
int64_t hl_radio_clock_now(const hl_radio_clock *clock, double wall_s);

#endif
