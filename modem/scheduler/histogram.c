#include "modem/scheduler/histogram.h"

#define SHORTEST_S 1e-6

void hl_histogram_add(hl_histogram *histogram, double duration_s)
{
    double bin = HL_BINS_PER_OCTAVE * log2(fmax(duration_s / SHORTEST_S, 1));
    histogram->bins[(int)fmin(bin, HL_HISTOGRAM_BINS - 1)]++;
    histogram->total++;
}

double hl_histogram_quantile_s(const hl_histogram *histogram, double share)
{
    uint64_t seen = 0;
    for (int bin = 0; bin < HL_HISTOGRAM_BINS; bin++) {
        seen += histogram->bins[bin];
        if (seen && (double)seen >= share * (double)histogram->total)
            return SHORTEST_S * exp2((bin + 0.5) / HL_BINS_PER_OCTAVE);
    }
    return NAN;
}
