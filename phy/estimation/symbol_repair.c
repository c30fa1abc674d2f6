#include "phy/estimation/symbol_repair.h"

#include "phy/estimation/common_phase.h"

/* Blanking a share of a symbol's samples shrinks every subcarrier by that share. */
static void restore_levels(const float *blanked_shares, int subcarriers, int symbols, hl_grid *grid)
{
    for (int symbol = 0; symbol < symbols; symbol++) {
        float gain = 1 / fmaxf(1 - blanked_shares[symbol], HL_LEAST_KEPT_SHARE);
        for (int rx = 0; rx < grid->antennas && blanked_shares[symbol] > 0; rx++) {
            float *restrict re = hl_grid_line(grid, rx, symbol), *restrict im = re + grid->stride;
            for (int i = 0; i < subcarriers; i++) {
                re[i] *= gain;
                im[i] *= gain;
            }
        }
    }
}

void hl_symbol_repair_grid(hl_symbol_repair *repair, const hl_numerology *numerology,
                           int tx_antennas, int symbols, const float *blanked_shares, hl_grid *grid)
{
    hl_pilot_changes changes;
    restore_levels(blanked_shares, numerology->subcarriers, symbols, grid);
    hl_pilot_changes_measure(&changes, grid, numerology, tx_antennas, symbols);
    hl_spoiled_symbols_find(&repair->spoiled, &changes, blanked_shares);
    if (repair->spoiled.count > 0) {
        hl_spoiled_symbols_replace_pilots(&repair->spoiled, &changes, numerology, grid);
        hl_pilot_changes_measure(&changes, grid, numerology, tx_antennas, symbols);
    }
    repair->phase_step_variance = hl_common_phase_remove(&changes, numerology, grid);
}

void hl_symbol_repair_weigh(hl_symbol_repair *repair, const hl_channel_report *report, hl_csi *csi)
{
    if (repair->spoiled.count == 0)
        return;
    double noise_power = hl_db_to_power(report->gain_db - report->snr_db);
    for (int symbol = 0; symbol < HL_MAX_GRID_SYMBOLS; symbol++)
        repair->weights[symbol] =
            (float)(noise_power / (noise_power + repair->spoiled.extra_noise[symbol]));
    csi->symbol_weights = repair->weights;
}
