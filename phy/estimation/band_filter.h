/* Smoothing across the band: from a comb to every subcarrier. */
#ifndef HL_PHY_ESTIMATION_BAND_FILTER_H
#define HL_PHY_ESTIMATION_BAND_FILTER_H

#include "phy/estimation/csi.h"
#include "phy/estimation/delay_profile.h"
#include "phy/estimation/time_filter.h"

typedef struct hl_band_filter hl_band_filter;

hl_band_filter *hl_band_filter_create(const hl_numerology *numerology,
                                      const hl_smoothing_kernel_table *kernels);
void hl_band_filter_destroy(hl_band_filter *filter);

/* Designs it for paths spread evenly over the window. */
hl_smoothing_effect hl_band_filter_design(hl_band_filter *filter, const hl_comb *like,
                                          hl_delay_window window, double noise_ratio);

/*
 * Fills the knots of `csi`, which has the comb's shape. With two antennas or more, the comb is left
 * with the smoothed values of its teeth.
 */
void hl_band_filter_apply(hl_band_filter *filter, hl_comb *knots, hl_csi *csi,
                          const hl_executor *executor);

#endif
