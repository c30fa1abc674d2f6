#include "modem/link/cable/slices.h"

#include "phy/base/random.h"
#include "phy/ofdm/ofdm.h"
#include "phy/ofdm/preamble.h"

#include <stdlib.h>
#include <string.h>

enum { LAYOUT_VERSION = 1, QUARTERS = 4 };

static void fill_marker(hl_grid *grid, const hl_numerology *numerology)
{
    hl_random random = {LAYOUT_VERSION};
    hl_preamble_put(grid, numerology, HL_UPLINK);
    for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++) {
        float complex value = hl_phasor((hl_random_below(&random, QUARTERS) + 0.5) / QUARTERS);
        for (int symbol = HL_PREAMBLE_SYMBOLS; symbol < HL_MARKER_SYMBOLS; symbol++)
            hl_grid_set(grid, 0, symbol, subcarrier, value);
    }
}

float complex *hl_marker_create(const hl_slicing *slicing)
{
    hl_grid grid = {0};
    hl_ofdm *ofdm = hl_ofdm_create(&slicing->numerology, slicing->isa);
    float complex *marker = NULL;
    if (ofdm && hl_grid_init(&grid, &slicing->numerology, 1, HL_MARKER_SYMBOLS))
        marker = hl_allocate((size_t)hl_marker_samples(slicing), sizeof *marker);
    if (marker) {
        fill_marker(&grid, &slicing->numerology);
        hl_ofdm_modulate(ofdm, &grid, HL_MARKER_SYMBOLS, &marker, 0);
    }
    hl_grid_release(&grid);
    hl_ofdm_destroy(ofdm);
    return marker;
}

void hl_slices_lay_out(const hl_slicing *slicing, const float complex *marker, float complex *chain,
                       float complex *antennas[HL_MAX_ANTENNAS])
{
    int marker_samples = hl_marker_samples(slicing);
    for (int antenna = 0; antenna < slicing->antennas; antenna++) {
        float complex *slice = chain + (ptrdiff_t)antenna * hl_slice_samples(slicing);
        float complex turn = hl_phasor((double)antenna / QUARTERS);
        memcpy(slice, marker, (size_t)marker_samples * sizeof *slice);
        for (int i = marker_samples - slicing->numerology.symbol_samples; i < marker_samples; i++)
            slice[i] *= turn;
        antennas[antenna] = slice + marker_samples;
        memset(antennas[antenna] + slicing->frame_samples, 0,
               (size_t)hl_slice_guard_samples(slicing) * sizeof *slice);
    }
}
