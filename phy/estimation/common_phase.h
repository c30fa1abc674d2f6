/*
 * The common phase error (CPE) that an oscillator's phase noise gives to each symbol. It is removed
 * only where it costs more than noise would add to its estimate, so a weak signal is left alone.
 */
#ifndef HL_PHY_ESTIMATION_COMMON_PHASE_H
#define HL_PHY_ESTIMATION_COMMON_PHASE_H

#include "phy/estimation/pilot_changes.h"

/*
 * Turns each symbol back, and leaves the steady drift to the CFO tracker. Returns the variance of
 * the phase's step from one symbol to the next, in square radians, or NAN where it cannot be told.
 * That estimate is unbiased, so it can be negative.
 */
double hl_common_phase_remove(const hl_pilot_changes *changes, const hl_numerology *numerology,
                              hl_grid *grid);

#endif
