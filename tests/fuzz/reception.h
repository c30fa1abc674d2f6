/* A burst of noise on a random channel, for what the header and the map tell a receiver to read. */
#ifndef TESTS_FUZZ_RECEPTION_H
#define TESTS_FUZZ_RECEPTION_H

#include "harq/combiner.h"
#include "phy/base/random.h"
#include "tests/fuzz/fuzz.h"

enum { FUZZ_PROFILES = 3 };
static const double fuzz_profiles_mhz[FUZZ_PROFILES] = {1.25, 5, 20};

static inline hl_numerology fuzz_numerology(int profile)
{
    hl_numerology numerology;
    require(hl_numerology_init(&numerology, fuzz_profiles_mhz[profile], 8, NULL));
    return numerology;
}

static inline void fuzz_fill_grid(hl_grid *grid, int symbols)
{
    hl_random random = {1};
    for (float *value = grid->values; value < hl_grid_line(grid, 0, symbols); value++)
        *value = (float)hl_random_uniform(&random) - 0.5F;
}

static inline hl_reception fuzz_reception(int profile, int tx_antennas, int rx_antennas,
                                          int burst_symbols)
{
    static hl_grid grids[FUZZ_PROFILES][HL_MAX_ANTENNAS];
    static hl_csi estimates[FUZZ_PROFILES][HL_MAX_ANTENNAS];
    hl_grid *grid = &grids[profile][rx_antennas - 1];
    hl_csi *csi = &estimates[profile][rx_antennas - 1];
    if (!grid->values) {
        hl_numerology numerology = fuzz_numerology(profile);
        int symbols = numerology.max_subframes * HL_SUBFRAME_SYMBOLS;
        require(hl_grid_init(grid, &numerology, rx_antennas, symbols) &&
                hl_csi_init(csi, &numerology, rx_antennas, symbols));
        fuzz_fill_grid(grid, symbols);
        fuzz_fill_grid(&csi->knots, 2);
        for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
            for (int column = 0; column < HL_MAX_COLUMNS; column++)
                csi->noise_weight[antenna][column] = 10;
        csi->paired_weight_gain = 1;
    }
    hl_csi_shape(csi, tx_antennas, burst_symbols, 2);
    return (hl_reception){grid, csi};
}

#endif
