/*
 * One symbol's interference between subcarriers. With the channel linear in time, subcarrier s
 * leaks into t in proportion to the channel's slope, and to 1 / sin(pi (s - t) / N).
 */
#ifndef HL_PHY_ESTIMATION_ICI_KERNELS_H
#define HL_PHY_ESTIMATION_ICI_KERNELS_H

#include "phy/base/isa.h"
#include "phy/estimation/csi.h"

enum {
    HL_ICI_MAX_TX_ANTENNAS = 2,
    HL_ICI_REACH = 16, /* The leak beyond this many subcarriers is 14 dB below the whole. */
    HL_ICI_LINE = HL_MAX_COLUMNS * HL_RB_SUBCARRIERS + 4 * HL_ICI_REACH,
};

typedef struct {
    _Alignas(64) float re[HL_ICI_LINE], im[HL_ICI_LINE];
} hl_ici_line;

/* Every line holds a value for each subcarrier, and zeros after the last. */
typedef struct {
    /* These hold for a burst. */
    const hl_csi *csi;
    int subcarriers, symbol_samples;
    float taps[HL_ICI_REACH]; /* from 1 subcarrier apart */
    hl_ici_line turn;         /* takes the window's early start out of the leak's phase */
    _Alignas(64) float noise_weight[HL_MAX_ANTENNAS][HL_ICI_LINE];

    /* These hold for a symbol. The slope is taken between `earlier` and `later`. */
    int symbol, earlier, later;
    _Alignas(64) float pilots[HL_ICI_MAX_TX_ANTENNAS][HL_ICI_LINE];
    /* The levels on each axis of the data: negative in antipodal pairs, and 0 without data. */
    _Alignas(64) float levels[HL_ICI_LINE];
    hl_ici_line heard[HL_MAX_ANTENNAS];

    hl_ici_line sources[HL_MAX_ANTENNAS], leak;
} hl_ici_work;

typedef struct {
    /*
     * Estimates the data from the grid's symbol, if `with_data`. Then replaces that symbol by
     * `heard`, less the leak of the pilots and of those estimates.
     */
    void (*cancel)(hl_ici_work *work, bool with_data, hl_grid *grid);
} hl_ici_kernel_table;

HL_DECLARE_KERNELS(hl_ici_kernel_table, hl_ici_kernels);

#endif
