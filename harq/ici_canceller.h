/*
 * Cancels the interference between subcarriers, for one or two transmit antennas.
 *
 * It estimates the data, subtracts their leak and the pilots', and estimates them again. One
 * antenna's data are one-tap hard decisions. Those of two are MMSE estimates, which serve for any
 * pattern or precoder.
 */
#ifndef HL_HARQ_ICI_CANCELLER_H
#define HL_HARQ_ICI_CANCELLER_H

#include "phy/estimation/estimator.h"
#include "phy/estimation/ici_kernels.h"

enum { HL_LOAD_PAIRED = 0x80 };

/*
 * The bits per symbol on each row of one OFDM symbol, plus HL_LOAD_PAIRED for antipodal pairs; 0
 * where nothing was sent.
 */
typedef uint8_t hl_row_loads[HL_MAX_COLUMNS];

/* The mean power of the interference, as a share of the signal's, under Jakes's spectrum. */
double hl_ici_share(double doppler_hz);

/*
 * Two antennas send one pilot of a pair each, and these leak into each other. Among antipodal data
 * that is most of what the estimator hears, so it pays to cancel it even without --ici-cancel.
 */
bool hl_pilot_leak_limits_pairs(int tx_antennas, const hl_channel_report *report);

typedef struct hl_ici_canceller hl_ici_canceller;

/* Release it with free. */
hl_ici_canceller *hl_ici_canceller_create(const hl_numerology *numerology, hl_isa isa);

/*
 * Cleans `symbols` symbols of the grid, pilots too, so estimate the channel again afterwards.
 * `backoff_samples` is that of the hl_symbol_timing with which the grid was demodulated. With
 * NULL for `loads`, only the pilots' leak is subtracted.
 */
void hl_ici_cancel(hl_ici_canceller *canceller, hl_grid *grid, const hl_csi *csi,
                   int backoff_samples, const hl_row_loads *loads, int symbols);

#endif
