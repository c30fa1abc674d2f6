/*
 * Removes from a received burst what front ends and the band have added to it: pulses, the common
 * phase error and the transmitter's image. It also keeps a measure of each.
 */
#ifndef HL_MODEM_FRAME_CLEANER_H
#define HL_MODEM_FRAME_CLEANER_H

#include "modem/frame/history.h"
#include "modem/frame/impairments.h"
#include "phy/estimation/estimator.h"
#include "phy/estimation/image.h"
#include "phy/estimation/symbol_repair.h"
#include "phy/ofdm/blanker.h"

/* Set the first group, and zero the rest. */
typedef struct {
    const hl_numerology *numerology;
    hl_history *history;
    hl_estimator *estimator;
    hl_grid *grid;
    hl_csi *csi;

    hl_blanker blanker;
    int paired_bursts_left;             /* for which antipodal pairs are still expected */
    float last_powers[HL_MAX_ANTENNAS]; /* of the last burst that was read */
    int64_t blanked_until_time;         /* The search has set samples to zero before this. */
    float blanked_shares[HL_MAX_GRID_SYMBOLS];
    hl_symbol_repair repair;
    hl_image_tracker image;
    struct {
        int bursts, phase_bursts;
        double noise_ratio, phase_step_variance, hit_share, interference_share;
    } mean;
} hl_cleaner;

/* Whether an error of this power, over the signal's, would show beside the recent noise. */
bool hl_cleaner_is_worth_removing(const hl_cleaner *cleaner, double error_ratio);

/* In the order of their use for one burst. Times count samples, as in the history. */
void hl_cleaner_blank_for_search(hl_cleaner *cleaner, int64_t from_time, int64_t to_time);
void hl_cleaner_take_preamble(hl_cleaner *cleaner, int64_t start_time);
void hl_cleaner_miss_preamble(hl_cleaner *cleaner); /* in its place: the last level holds */
void hl_cleaner_blank_symbols(hl_cleaner *cleaner, int64_t start_time, int backoff_samples,
                              int from_symbol, int to_symbol);

/* For a grid that has just been demodulated. */
hl_channel_report hl_cleaner_repair_and_estimate(hl_cleaner *cleaner, int tx_antennas, int symbols);

/* For a grid that has been changed since. */
hl_channel_report hl_cleaner_estimate_again(hl_cleaner *cleaner, int symbols);

/* For a burst whose map has passed, so that its sender is known. It updates `report`. */
hl_impairments hl_cleaner_finish_burst(hl_cleaner *cleaner, int symbols, bool has_pairs,
                                       hl_channel_report *report);

/* Estimates the channel roughly, if the link has been strong enough for a header to need no more.
 */
bool hl_cleaner_estimate_roughly(hl_cleaner *cleaner, int tx_antennas);

#endif
