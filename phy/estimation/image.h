/*
 * The image that a transmitter's IQ imbalance adds: antenna t sends X(k) + image[t] conj(X(-k)).
 * The receiver learns it from the pilots, over many bursts, and subtracts it where that pays.
 */
#ifndef HL_PHY_ESTIMATION_IMAGE_H
#define HL_PHY_ESTIMATION_IMAGE_H

#include "phy/estimation/csi.h"

/* Starts zeroed. */
typedef struct {
    int tx_antennas;
    float complex image[HL_MAX_ANTENNAS];
    float precision[HL_MAX_ANTENNAS]; /* 1 / the variance of each */
} hl_image_tracker;

/* The image's power over the signal's, as far as it is certain; 0 if none shows. */
double hl_image_power(const hl_image_tracker *tracker);

/* The least power that the readings so far could have shown; INFINITY without any. */
double hl_image_least_visible_power(const hl_image_tracker *tracker);

/* Takes a reading from a burst. `subtracted` says that the grid and `csi` are without the image. */
void hl_image_learn(hl_image_tracker *tracker, const hl_grid *grid, const hl_csi *csi,
                    const hl_numerology *numerology, int symbols, bool subtracted);

/* The channel should be estimated again afterwards, since the pilots are cleaned too. */
void hl_image_subtract(const hl_image_tracker *tracker, const hl_csi *csi,
                       const hl_numerology *numerology, int symbols, hl_grid *grid);

#endif
