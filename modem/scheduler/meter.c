#include "modem/scheduler/meter.h"

#define SHORTEST_S 1e-6
#define LOAD_WINDOW_S 0.5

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

void hl_meter_update_load(hl_meter *meter, double air_time_s)
{
    double span_s = air_time_s - meter->load_since_s;
    if (span_s > 0 && (span_s >= LOAD_WINDOW_S || meter->load_since_s == 0))
        meter->counters.load = meter->busy_cpu_s / span_s;
    if (span_s >= LOAD_WINDOW_S) {
        meter->busy_cpu_s = 0;
        meter->load_since_s += span_s;
    }
}

hl_realtime_status hl_meter_read(const hl_meter *meter)
{
    hl_realtime_status status = meter->counters;
    status.latency_median_ms = 1e3 * hl_histogram_quantile_s(&meter->latency, 0.5);
    status.latency_p99_ms = 1e3 * hl_histogram_quantile_s(&meter->latency, 0.99);
    status.latency_p999_ms = 1e3 * hl_histogram_quantile_s(&meter->latency, 0.999);
    return status;
}
