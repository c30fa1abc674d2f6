#include "phy/ofdm/preamble.h"

float complex hl_chirp_value(const hl_numerology *numerology, int slope, int offset)
{
    /* The half turn per subcarrier moves the start of the sweep to the start of the symbol. */
    return hl_phasor(0.5 * offset - 0.5 * slope * offset * offset / numerology->subcarriers);
}

void hl_preamble_put(hl_grid *grid, const hl_numerology *numerology, hl_direction direction)
{
    float amplitude = HL_PREAMBLE_AMPLITUDE / sqrtf((float)grid->antennas);
    double delay_samples = hl_preamble_antenna_delay_samples(numerology);
    for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++)
        for (int index = 0; index < numerology->subcarriers; index++) {
            int offset = hl_subcarrier_offset(numerology, index);
            float complex chirp =
                amplitude * hl_chirp_value(numerology, hl_chirp_slope(direction, symbol), offset);
            for (int antenna = 0; antenna < grid->antennas; antenna++)
                hl_grid_set(
                    grid, antenna, symbol, index,
                    chirp * hl_phasor(-offset * antenna * delay_samples / numerology->fft_size));
        }
}
