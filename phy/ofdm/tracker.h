/* Follows a slowly drifting error, such as a CFO, from one noisy reading a burst. */
#ifndef HL_PHY_OFDM_TRACKER_H
#define HL_PHY_OFDM_TRACKER_H

#include "phy/estimation/estimator.h"

typedef struct {
    double value, variance;
} hl_tracker;

/*
 * One Kalman step, for a value that wanders by `drift` from burst to burst. Returns the change if
 * the reading showed the old value to be plainly wrong, and 0 if it only refined it.
 */
double hl_tracker_update(hl_tracker *tracker, hl_residual reading, double drift);

#endif
