#include "phy/estimation/symbol_repair.h"

#include "phy/estimation/common_phase.h"

void hl_symbol_repair_grid(hl_symbol_repair *repair, const hl_numerology *numerology,
                           int tx_antennas, int symbols, const float *blanked_shares, hl_grid *grid)
{
    hl_pilot_changes changes;
    hl_pilot_changes_measure(&changes, grid, numerology, tx_antennas, symbols);
    hl_spoiled_symbols_find(&repair->spoiled, &changes, blanked_shares);
    if (repair->spoiled.count > 0) {
        hl_spoiled_symbols_replace_pilots(&repair->spoiled, &changes, numerology, grid);
        hl_pilot_changes_measure(&changes, grid, numerology, tx_antennas, symbols);
    }
    repair->phase_step_variance = hl_common_phase_remove(&changes, numerology, grid);
}

void hl_symbol_repair_weigh(hl_symbol_repair *repair, double noise_power, hl_csi *csi)
{
    if (repair->spoiled.count == 0)
        return;
    for (int symbol = 0; symbol < HL_MAX_GRID_SYMBOLS; symbol++)
        repair->weights[symbol] =
            (float)(noise_power / (noise_power + repair->spoiled.extra_noise[symbol]));
    csi->symbol_weights = repair->weights;
}
