/* The OFDM modulator and demodulator. Through a channel of gain 1, a grid comes back as it was. */
#ifndef HL_PHY_OFDM_OFDM_H
#define HL_PHY_OFDM_OFDM_H

#include "phy/base/isa.h"
#include "phy/ofdm/grid.h"

/* Where a burst's symbols lie in the received samples, and how they are distorted. */
typedef struct {
    int first_sample;       /* where the prefix of grid symbol 0 arrives by the earliest path */
    int backoff_samples;    /* how far into the prefix each transform starts */
    double cfo_subcarriers; /* the carrier frequency offset */
    double clock_error;     /* the sampling clock offset: samples received per one sent, less 1 */
    bool undoes_stretch;    /* within each symbol too, which takes a second FFT */
} hl_symbol_timing;

/* The largest clock error that is followed, as a fraction. */
#define HL_MAX_CLOCK_ERROR 200e-6

/* The mean power, over the signal's, that a clock error leaks between subcarriers unless undone. */
static inline double hl_stretch_leak(const hl_numerology *numerology, double clock_error)
{
    double radians = HL_TWO_PI / 4 * clock_error * numerology->subcarriers;
    return radians * radians / 9;
}

typedef struct hl_ofdm hl_ofdm;

hl_ofdm *hl_ofdm_create(const hl_numerology *numerology, hl_isa isa);
void hl_ofdm_destroy(hl_ofdm *ofdm);

/* Writes `symbols` symbols for each of the grid's antennas, from sample `first_sample` on. */
void hl_ofdm_modulate(hl_ofdm *ofdm, const hl_grid *grid, int symbols,
                      float complex *const *samples, int first_sample);

/* Fills grid symbols `from_symbol` up to `to_symbol`, for each of the grid's antennas. */
void hl_ofdm_demodulate(hl_ofdm *ofdm, const float complex *const *samples,
                        const hl_symbol_timing *timing, int from_symbol, int to_symbol,
                        hl_grid *grid);

#endif
