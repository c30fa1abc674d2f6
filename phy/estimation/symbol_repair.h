/* Prepares for channel estimation a burst that pulses have hit, or that phase noise has turned. */
#ifndef HL_PHY_ESTIMATION_SYMBOL_REPAIR_H
#define HL_PHY_ESTIMATION_SYMBOL_REPAIR_H

#include "phy/estimation/estimator.h"
#include "phy/estimation/spoiled_symbols.h"

typedef struct {
    hl_spoiled_symbols spoiled;
    double phase_step_variance; /* as from hl_common_phase_remove */
    float weights[HL_MAX_GRID_SYMBOLS];
} hl_symbol_repair;

/* Before the estimate. `blanked_shares` is as for hl_spoiled_symbols_find. */
void hl_symbol_repair_grid(hl_symbol_repair *repair, const hl_numerology *numerology,
                           int tx_antennas, int symbols, const float *blanked_shares,
                           hl_grid *grid);

/* After the estimate. `csi` then points into `repair`. */
void hl_symbol_repair_weigh(hl_symbol_repair *repair, const hl_channel_report *report, hl_csi *csi);

#endif
