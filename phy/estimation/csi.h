/* Channel state information (CSI): what a receiver knows of the channel over one burst. */
#ifndef HL_PHY_ESTIMATION_CSI_H
#define HL_PHY_ESTIMATION_CSI_H

#include "phy/ofdm/grid.h"

typedef struct {
    int tx_antennas, rx_antennas;
    /*
     * The frequency response at evenly spaced times, from symbol 0 on, with straight lines between
     * them. Its "antennas" are the links, numbered by hl_csi_link, and its "symbols" are the knots.
     */
    hl_grid knots;
    int knot_count; /* at least 2 */
    float knots_per_symbol;
    /* 1 / N0, where N0 takes in interference and the error of this estimate. */
    float noise_weight[HL_MAX_ANTENNAS][HL_MAX_COLUMNS];
    /* NULL, or for each symbol a factor on that weight, where interference has hit some. */
    const float *symbol_weights;
    /* The weight rises by this factor for antipodal pairs, which cancel some of the ICI. */
    float paired_weight_gain;
    float error_power; /* of a link's estimate, from the noise on its pilots */
} hl_csi;

/* Room for any antenna count at the other end, and for a knot at each of `symbols` symbols. */
bool hl_csi_init(hl_csi *csi, const hl_numerology *numerology, int rx_antennas, int symbols);
void hl_csi_release(hl_csi *csi);

/* Spreads `knot_count` knots from the first of `symbols` symbols to the last. */
void hl_csi_shape(hl_csi *csi, int tx_antennas, int symbols, int knot_count);

static inline int hl_csi_link(const hl_csi *csi, int rx, int tx)
{
    return rx * csi->tx_antennas + tx;
}

/* The knot at or before a symbol, and how far the symbol lies towards the next. */
static inline int hl_csi_knot(const hl_csi *csi, int symbol, float *fraction)
{
    float position = (float)symbol * csi->knots_per_symbol;
    int knot = hl_min((int)position, csi->knot_count - 2);
    *fraction = position - (float)knot;
    return knot;
}

static inline float complex hl_csi_gain(const hl_csi *csi, int rx, int tx, int symbol,
                                        int subcarrier)
{
    float fraction = 0;
    int knot = hl_csi_knot(csi, symbol, &fraction);
    int link = hl_csi_link(csi, rx, tx);
    float complex before = hl_grid_get(&csi->knots, link, knot, subcarrier);
    return before + fraction * (hl_grid_get(&csi->knots, link, knot + 1, subcarrier) - before);
}

#endif
