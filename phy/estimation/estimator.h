/*
 * Channel and noise estimation from the pilots of one burst.
 *
 * It measures the noise, the Doppler spread and the span of delays, and smooths in time and then
 * in frequency with Wiener filters made for them. Nothing is kept from burst to burst.
 */
#ifndef HL_PHY_ESTIMATION_ESTIMATOR_H
#define HL_PHY_ESTIMATION_ESTIMATOR_H

#include "phy/base/executor.h"
#include "phy/base/isa.h"
#include "phy/estimation/csi.h"
#include "phy/ofdm/echoes.h"

/* What is left of an error after demodulation. The variance is INFINITY if nothing showed it. */
typedef struct {
    double value, variance;
} hl_residual;

typedef struct {
    double snr_db;
    double gain_db; /* the mean power of the links */
    double doppler_hz;
    hl_residual cfo_subcarriers, clock_error; /* to add to those of hl_symbol_timing */
} hl_channel_report;

typedef struct hl_estimator hl_estimator;

hl_estimator *hl_estimator_create(const hl_numerology *numerology, int rx_antennas, int max_symbols,
                                  hl_isa isa);
void hl_estimator_destroy(hl_estimator *estimator);

/* From now on the longest steps run on the executor's workers, with the same results. */
void hl_estimator_spread_over(hl_estimator *estimator, const hl_executor *executor);

/* From now on each estimate reads `echoes`, which the caller keeps true of the burst in hand. */
void hl_estimator_follow_echoes(hl_estimator *estimator, const hl_echoes *echoes);

/* `symbols` is a whole number of subframes. */
hl_channel_report hl_estimate_channel(hl_estimator *estimator, const hl_grid *received,
                                      int tx_antennas, int symbols, hl_csi *csi);

/*
 * A still channel from the first pilots alone, with a fixed filter and an assumed SNR of 10 dB. It
 * takes a fraction of the time, and is good enough for the header of a strong burst.
 */
void hl_estimate_roughly(hl_estimator *estimator, const hl_grid *received, int tx_antennas,
                         hl_csi *csi);

#endif
