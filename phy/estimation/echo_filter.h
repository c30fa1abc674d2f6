/*
 * Smoothing across the band where there are long echoes.
 *
 * The comb folds them onto shorter delays. A Wiener filter made for the paths that the preamble
 * showed unfolds them, as long as no two fall on the same delay.
 */
#ifndef HL_PHY_ESTIMATION_ECHO_FILTER_H
#define HL_PHY_ESTIMATION_ECHO_FILTER_H

#include "phy/estimation/time_filter.h"
#include "phy/ofdm/echoes.h"

typedef struct hl_echo_filter hl_echo_filter;

hl_echo_filter *hl_echo_filter_create(const hl_numerology *numerology,
                                      const hl_smoothing_kernel_table *kernels);
void hl_echo_filter_destroy(hl_echo_filter *filter);

/* Does what hl_smooth_across_band does, for these paths and these powers on a tooth. */
hl_smoothing_effect hl_smooth_with_echoes(hl_echo_filter *filter, hl_comb *knots,
                                          const hl_echoes *echoes, float noise, float signal,
                                          hl_csi *csi, const hl_executor *executor);

#endif
