/* Smoothing along time: from a comb's passes to the whole comb at each knot. */
#ifndef HL_PHY_ESTIMATION_TIME_FILTER_H
#define HL_PHY_ESTIMATION_TIME_FILTER_H

#include "phy/estimation/csi.h"
#include "phy/estimation/smoothing_kernels.h"

/* How a smoother treats white noise, on average. */
typedef struct {
    float self_weight; /* of a sample in the estimate at its own place */
    float noise_gain;  /* the sum of the squared weights */
} hl_smoothing_effect;

/* Means over the teeth and links, between passes `lag` apart. Lag 0 gives the power. */
hl_lag_sums hl_comb_compare(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                            int lag);

/* The Doppler spread, in turns a symbol, of a Jakes spectrum that decorrelates as the passes do. */
double hl_comb_doppler(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                       float signal, float noise);

/* Fills `knots->count` knots, from symbol 0 to the last of the passes. */
hl_smoothing_effect hl_smooth_in_time(const hl_smoothing_kernel_table *kernels,
                                      const hl_comb *passes, double doppler_turns,
                                      double noise_ratio, hl_comb *knots);

/* Adds, for each tooth, the squared error between one antenna's pilots and their estimate. */
void hl_comb_add_errors(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                        const hl_comb *knots, const hl_csi *csi, int rx, float *by_tooth);

#endif
