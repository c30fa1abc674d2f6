/*
 * Finds the symbols that a burst of interference has hit. Their pilots are replaced, so that they
 * cannot mislead the channel estimate, and their data is weighed by its own noise.
 */
#ifndef HL_PHY_ESTIMATION_SPOILED_SYMBOLS_H
#define HL_PHY_ESTIMATION_SPOILED_SYMBOLS_H

#include "phy/estimation/pilot_changes.h"

/* A symbol with less left after blanking counts as having this much. */
#define HL_LEAST_KEPT_SHARE 0.05F

typedef struct {
    int count, hit_count;                   /* all, and those that only interference can explain */
    float share_of_time;                    /* under interference */
    float extra_noise[HL_MAX_GRID_SYMBOLS]; /* on a subcarrier; 0 for a clean symbol */
} hl_spoiled_symbols;

/* `blanked_shares` has the share of each symbol's samples that were blanked. */
void hl_spoiled_symbols_find(hl_spoiled_symbols *spoiled, const hl_pilot_changes *changes,
                             const float *blanked_shares);

void hl_spoiled_symbols_replace_pilots(const hl_spoiled_symbols *spoiled,
                                       const hl_pilot_changes *changes,
                                       const hl_numerology *numerology, hl_grid *grid);

#endif
