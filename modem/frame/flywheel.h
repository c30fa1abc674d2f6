/*
 * Predicts when the next burst starts, so that one whose preamble a pulse or a fade has wiped out
 * can still be read.
 */
#ifndef HL_MODEM_FRAME_FLYWHEEL_H
#define HL_MODEM_FRAME_FLYWHEEL_H

#include "phy/base/common.h"

/* The timing drifts while no preamble refreshes it, so only this many frames are predicted. */
enum { HL_FLYWHEEL_FRAMES = 6 };

/* Zeroed, it predicts nothing. */
typedef struct {
    int period_samples; /* 0 while bursts come at no fixed period */
    int frames_left;
    int64_t due_time;    /* of the latest burst, found or predicted */
    int backoff_samples; /* as the last preamble gave it */
} hl_flywheel;

static inline void hl_flywheel_take_preamble(hl_flywheel *flywheel, int64_t start_time,
                                             int backoff_samples)
{
    *flywheel =
        (hl_flywheel){flywheel->period_samples, HL_FLYWHEEL_FRAMES, start_time, backoff_samples};
}

/* True, once a frame, when a burst should have started before `time`. `due_time` then says when. */
static inline bool hl_flywheel_advance(hl_flywheel *flywheel, int64_t time)
{
    if (flywheel->period_samples == 0 || flywheel->frames_left == 0 ||
        time <= flywheel->due_time + flywheel->period_samples)
        return false;
    flywheel->due_time += flywheel->period_samples;
    flywheel->frames_left--;
    return true;
}

#endif
