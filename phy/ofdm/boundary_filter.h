/*
 * Keeps a burst's spectrum inside the channel. An OFDM symbol leaks only where it meets the next,
 * so only the samples around each boundary change, and mostly those that a receiver discards.
 */
#ifndef HL_PHY_OFDM_BOUNDARY_FILTER_H
#define HL_PHY_OFDM_BOUNDARY_FILTER_H

#include "phy/base/isa.h"
#include "phy/ofdm/numerology.h"

typedef struct hl_boundary_filter hl_boundary_filter;

/* A sub-channel's filter leaves it fit for any place in the band. NULL for lack of memory. */
hl_boundary_filter *hl_boundary_filter_create(const hl_numerology *numerology, hl_isa isa);
void hl_boundary_filter_destroy(hl_boundary_filter *filter);

/* Filters one antenna's burst in place, while it is still centred on DC. Its length stays. */
void hl_boundary_filter_apply(const hl_boundary_filter *filter, float complex *samples,
                              int symbols);

#endif
