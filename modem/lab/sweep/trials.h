/*
 * Blocks through all of their transmissions. A block's payload, place, channel, noise and feedback
 * errors follow from the seed and its number alone.
 */
#ifndef HL_MODEM_LAB_SWEEP_TRIALS_H
#define HL_MODEM_LAB_SWEEP_TRIALS_H

#include "modem/lab/sweep/counts.h"
#include "modem/lab/sweep/scenario.h"

typedef struct {
    double snr_db;
    bool wanted[HL_MAX_CURVES];
} hl_trial_request;

typedef struct hl_trials hl_trials;

/* The scenario must outlive it. Create and destroy from one thread at a time, as for hl_fft. */
hl_trials *hl_trials_create(const hl_scenario *scenario);
void hl_trials_destroy(hl_trials *trials);

/* Adds to `counts`, which has an entry for each curve. */
void hl_trials_run(hl_trials *trials, const hl_trial_request *request, int first_block,
                   int block_count, hl_counts *counts);

#endif
