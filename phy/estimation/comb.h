/*
 * The pilots of a burst, divided by what was sent.
 *
 * Each link (antenna pair) is seen on a comb of every sixth subcarrier, called its teeth. A pass is
 * one look at the whole comb. It takes three symbols, or six with more than two antennas, and so
 * the teeth of a pass are seen at three different times: tooth k at the time of its place, k mod 3.
 */
#ifndef HL_PHY_ESTIMATION_COMB_H
#define HL_PHY_ESTIMATION_COMB_H

#include "phy/base/executor.h"
#include "phy/ofdm/grid.h"

typedef struct {
    int tx_antennas;
    int teeth;
    int count;      /* passes, or knots once smoothed in time */
    hl_grid values; /* "antennas" are links as in hl_csi, "symbols" are passes, padding is 0 */
} hl_comb;

/* A comb is padded to whole cycles, so that each vector has a fixed pattern of places. */
enum { HL_COMB_CYCLE = HL_PILOT_PLACES * HL_ROW_LANES, HL_MAX_TEETH = 3 * HL_MAX_COLUMNS };

bool hl_comb_init(hl_comb *comb, const hl_numerology *numerology, int rx_antennas, int capacity);
void hl_comb_release(hl_comb *comb);

void hl_comb_extract(hl_comb *comb, const hl_grid *received, int tx_antennas, int symbols,
                     const hl_executor *executor);

/* The symbol, within a pass, at which an antenna's teeth of one place are seen. */
int hl_comb_symbol(int tx_antennas, int tx, int place);

/* Where an antenna's tooth 0 lies, in half subcarriers. A lone antenna's pairs are averaged. */
static inline int hl_comb_origin_halves(int tx_antennas, int tx)
{
    return 2 * hl_pilot_place(0) + (tx_antennas == 1 ? 1 : 2 * (tx % 2));
}

/* The noise on a tooth, relative to that on a subcarrier. */
static inline float hl_comb_noise_share(int tx_antennas)
{
    return (tx_antennas == 1 ? 0.5F : 1) / (HL_PILOT_AMPLITUDE * HL_PILOT_AMPLITUDE);
}

#endif
