/* A curve measured on a radio: one loopback run for each SNR or transmit gain, as sweep results. */
#ifndef HL_MODEM_LAB_CABLE_CURVE_H
#define HL_MODEM_LAB_CABLE_CURVE_H

#include "modem/lab/sweep/results.h"
#include "modem/link/run.h"

bool hl_cable_curve_is_wanted(const hl_config *config);

/* Starts results with no points. They are to be released, also when this fails. */
bool hl_cable_curve_prepare(const hl_config *config, hl_sweep_results *results, hl_error *error);

/* The settings of one step's run. */
void hl_cable_curve_step(const hl_config *config, int step, hl_config *run_config);

/*
 * Finishes a step from its run's last status. A gain's points lie at the SNR that the receiver
 * measured, so a gain at which it heard nothing has none.
 */
bool hl_cable_curve_add(hl_sweep_results *results, const hl_config *config,
                        const hl_run_status *status, hl_error *error);

#endif
