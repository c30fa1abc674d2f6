/*
 * How the pilots change from each symbol to the next that has them in the same place. This needs
 * no channel estimate, so it can show what would mislead one: phase noise and spoiled symbols.
 */
#ifndef HL_PHY_ESTIMATION_PILOT_CHANGES_H
#define HL_PHY_ESTIMATION_PILOT_CHANGES_H

#include "phy/ofdm/grid.h"

enum { HL_MAX_GRID_SYMBOLS = UINT8_MAX + 1 };

/* All are means over a sample of the pilots, at every receive antenna. */
typedef struct {
    int tx_antennas, symbols;
    int period; /* of the pilots, in symbols */
    int pilots; /* that were sampled in each symbol */
    float power[HL_MAX_GRID_SYMBOLS];
    float complex product[HL_MAX_GRID_SYMBOLS]; /* with the conjugate of a period before */
} hl_pilot_changes;

void hl_pilot_changes_measure(hl_pilot_changes *changes, const hl_grid *grid,
                              const hl_numerology *numerology, int tx_antennas, int symbols);

/* The power of the change since a period before, less the common phase: both symbols' noise. */
static inline float hl_pilot_change_power(const hl_pilot_changes *changes, int symbol)
{
    return fmaxf(changes->power[symbol] + changes->power[symbol - changes->period] -
                     2 * sqrtf(hl_power_of(changes->product[symbol])),
                 0);
}

/* Pilot 0 or 1 of a row as it was heard, without the row's sign. */
static inline float complex hl_heard_pilot(const hl_grid *grid, int tx_antennas, int rx, int symbol,
                                           int column, int pilot)
{
    return hl_row_sign(symbol, column, tx_antennas) *
           hl_grid_get(grid, rx, symbol,
                       column * HL_RB_SUBCARRIERS + hl_pilot_place(symbol) + pilot);
}

#endif
