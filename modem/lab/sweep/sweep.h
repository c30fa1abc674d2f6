/* Monte Carlo curves without a radio, through the live link's transmitter and receiver. */
#ifndef HL_MODEM_LAB_SWEEP_SWEEP_H
#define HL_MODEM_LAB_SWEEP_SWEEP_H

#include "modem/config/config.h"
#include "modem/lab/sweep/results.h"

/*
 * Checks every variant, and starts results with no points. They are to be released, also when this
 * fails.
 */
bool hl_sweep_prepare(const hl_config *config, hl_sweep_results *results, hl_error *error);

/*
 * Called many times a second on the thread of hl_sweep_run, with the results so far and the share
 * of the next step that is done. False stops the sweep, and drops that step.
 */
typedef bool hl_sweep_observer(void *context, const hl_sweep_results *results, double step_share);

/* Runs the unfinished steps of results prepared with this config. Stopping is no error. */
bool hl_sweep_run(const hl_config *config, hl_sweep_results *results, hl_sweep_observer *observer,
                  void *context, hl_error *error);

#endif
