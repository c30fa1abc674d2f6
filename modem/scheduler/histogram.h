/* Percentiles of durations from 1 us to 16 s, to within about 2%, in fixed memory. */
#ifndef HL_MODEM_SCHEDULER_HISTOGRAM_H
#define HL_MODEM_SCHEDULER_HISTOGRAM_H

#include "phy/base/common.h"

enum { HL_BINS_PER_OCTAVE = 16, HL_HISTOGRAM_BINS = 24 * HL_BINS_PER_OCTAVE };

typedef struct {
    uint64_t total;
    uint64_t bins[HL_HISTOGRAM_BINS];
} hl_histogram;

void hl_histogram_add(hl_histogram *histogram, double duration_s);

/* The duration that `share` of the entries do not exceed; NAN with none. */
double hl_histogram_quantile_s(const hl_histogram *histogram, double share);

#endif
