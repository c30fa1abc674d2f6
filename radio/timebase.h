/*
 * Turns a driver's timestamps into a time that starts at 0 and never runs backward. A modest jump
 * forward is lost samples. Any other is ignored, unless the next stamp bears it out: then the
 * device's clock was set, and time carries on from the count of samples.
 */
#ifndef HL_RADIO_TIMEBASE_H
#define HL_RADIO_TIMEBASE_H

#include "phy/base/common.h"

typedef struct {
    int64_t longest_gap_samples;
    bool anchored;
    int64_t next_samples;
    int64_t device_offset_ticks; /* the device's time less ours */
    int64_t doubted_offset_ticks;
    int doubts;                  /* in a row */
    int64_t unconfirmed_samples; /* since the last stamp that followed on from the one before */
} hl_timebase;

/* Both return the time of the first of `count` samples. */
int64_t hl_timebase_stamped(hl_timebase *timebase, int64_t device_ticks, int count);
int64_t hl_timebase_unstamped(hl_timebase *timebase, int count);

#endif
