#include "phy/estimation/csi.h"

bool hl_csi_init(hl_csi *csi, const hl_numerology *numerology, int rx_antennas, int symbols)
{
    *csi = (hl_csi){.rx_antennas = rx_antennas, .paired_weight_gain = 1};
    return hl_grid_init(&csi->knots, numerology, rx_antennas * HL_MAX_ANTENNAS, hl_max(symbols, 2));
}

void hl_csi_release(hl_csi *csi)
{
    hl_grid_release(&csi->knots);
}

void hl_csi_shape(hl_csi *csi, int tx_antennas, int symbols, int knot_count)
{
    csi->tx_antennas = tx_antennas;
    csi->knots.antennas = csi->rx_antennas * tx_antennas;
    csi->symbol_weights = NULL;
    csi->knot_count = knot_count;
    csi->knots_per_symbol = (float)(knot_count - 1) / (float)hl_max(symbols - 1, 1);
}
