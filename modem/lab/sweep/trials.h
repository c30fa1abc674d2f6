/*
 * Takes blocks through all their transmissions, with the live link's HARQ processes and decoder. A
 * block's payload, place, channel, noise and feedback errors follow from the seed and its number.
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

void hl_trials_run(hl_trials *trials, const hl_trial_request *request, int first_block,
                   int block_count);

/* Moves the counts of the blocks run so far to `totals`, which has an entry for each curve. */
void hl_trials_collect(hl_trials *trials, hl_counts *totals);

#endif
