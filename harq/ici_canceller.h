/*
 * Successive cancellation of the interference between subcarriers, for one transmit antenna.
 *
 * With the channel taken as linear in time over a symbol, each subcarrier leaks into its
 * neighbours in proportion to the channel's slope. The leak of the pilots is subtracted first,
 * then that of one-tap hard decisions, outward from the pilots.
 */
#ifndef HL_HARQ_ICI_CANCELLER_H
#define HL_HARQ_ICI_CANCELLER_H

#include "phy/estimation/csi.h"

/* The bits per symbol on each row of one OFDM symbol; 0 where nothing was sent. */
typedef uint8_t hl_row_loads[HL_MAX_COLUMNS];

/*
 * Cleans `symbols` symbols of the grid, pilots too, so estimate the channel again afterwards.
 * `backoff_samples` is that of the hl_symbol_timing with which the grid was demodulated.
 */
void hl_ici_cancel(hl_grid *grid, const hl_csi *csi, const hl_numerology *numerology,
                   int backoff_samples, const hl_row_loads *loads, int symbols);

#endif
