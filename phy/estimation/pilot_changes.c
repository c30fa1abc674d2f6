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
    int sampled[SAMPLED_PAIRS];
    for (int index = 0; index < columns; index++)
        sampled[index] = index * numerology->columns / columns;
    for (int symbol = 0; symbol < symbols; symbol++) {
        /* No hardware prefetcher follows so sparse a sample. */
        int next = hl_min(symbol + 1, symbols - 1);
        const float *ahead = hl_grid_line(grid, 0, next) + hl_pilot_place(next);
        const float *pairs = hl_grid_line(grid, 0, symbol) + hl_pilot_place(symbol);
        float complex *kept = earlier[symbol % changes->period];
        float power = 0, product_re = 0, product_im = 0;
        for (int index = 0; index < columns; index++) {
            int first = sampled[index] * HL_RB_SUBCARRIERS;
            float sign = hl_row_sign(symbol, sampled[index], tx_antennas);
            for (int i = 0; i < 2 * grid->antennas; i++, kept++) {
                __builtin_prefetch(ahead + first + i * grid->stride);
                const float *re = pairs + first + (i & ~1) * grid->stride + (i & 1);
                float complex pilot = sign * hl_complex(re[0], re[grid->stride]);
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
