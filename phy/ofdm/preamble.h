/*
 * The two symbols that open a burst: a chirp across the band, then its mirror image.
 *
 * A CFO makes a rising chirp look early and a falling one late, so one matched filter
 * finds the burst at any CFO, and the distance between the two peaks measures that CFO.
 */
#ifndef HL_PHY_OFDM_PREAMBLE_H
#define HL_PHY_OFDM_PREAMBLE_H

#include "phy/ofdm/grid.h"

/* A chirp has a low PAPR, so it can be 3.5 dB stronger than the data and still peak lower. */
#define HL_PREAMBLE_AMPLITUDE 1.5F

/* The downlink rises first and the uplink falls first, so no node locks to its own side.
 */
typedef enum { HL_DOWNLINK, HL_UPLINK } hl_direction;

/* +1 if the preamble symbol rises in frequency, -1 if it falls. */
static inline int hl_chirp_slope(hl_direction direction, int symbol)
{
    return (direction == HL_DOWNLINK) == (symbol == 0) ? 1 : -1;
}

/* Each antenna is a little later than the last, so that no channel cancels their sum. */
static inline int hl_preamble_antenna_delay_samples(const hl_numerology *numerology)
{
    return numerology->fft_size >= 512 ? 2 : 1;
}

/* A chirp's value, of magnitude 1, on the subcarrier `offset` away from DC. */
float complex hl_chirp_value(const hl_numerology *numerology, int slope, int offset);

/* Fills symbols 0 and 1 of the grid, for all of its antennas. */
void hl_preamble_put(hl_grid *grid, const hl_numerology *numerology, hl_direction direction);

#endif
