#include "phy/estimation/pilot_changes.h"

enum { SAMPLED_PAIRS = 48 }; /* More would cost time and show nothing new. */

void hl_pilot_changes_measure(hl_pilot_changes *changes, const hl_grid *grid,
                              const hl_numerology *numerology, int tx_antennas, int symbols)
{
    int columns = hl_min(numerology->columns, SAMPLED_PAIRS / grid->antennas);
    changes->tx_antennas = tx_antennas;
    changes->symbols = symbols;
    changes->period = hl_pilot_period(tx_antennas);
    changes->pilots = 2 * columns * grid->antennas;
    float complex earlier[2 * HL_PILOT_PLACES][2 * SAMPLED_PAIRS] = {{0}};
    for (int symbol = 0; symbol < symbols; symbol++) {
        float complex *kept = earlier[symbol % changes->period];
        float power = 0, product_re = 0, product_im = 0;
        for (int index = 0; index < columns; index++) {
            int column = index * numerology->columns / columns;
            /* No hardware prefetcher follows so sparse a sample. */
            int next = hl_min(symbol + 1, symbols - 1);
            const float *ahead =
                hl_grid_line(grid, 0, next) + column * HL_RB_SUBCARRIERS + hl_pilot_place(next);
            for (int i = 0; i < 2 * grid->antennas; i++, kept++) {
                __builtin_prefetch(ahead + i * grid->stride);
                float complex pilot =
                    hl_heard_pilot(grid, tx_antennas, i / 2, symbol, column, i % 2);
                power += hl_power_of(pilot);
                product_re += crealf(pilot) * crealf(*kept) + cimagf(pilot) * cimagf(*kept);
                product_im += cimagf(pilot) * crealf(*kept) - crealf(pilot) * cimagf(*kept);
                *kept = pilot;
            }
        }
        changes->power[symbol] = power / (float)changes->pilots;
        changes->product[symbol] = hl_complex(product_re, product_im) / (float)changes->pilots;
    }
}
