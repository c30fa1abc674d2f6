/* Measures how well a run keeps real time: its deadlines, load and latency. */
#ifndef HL_MODEM_SCHEDULER_METER_H
#define HL_MODEM_SCHEDULER_METER_H

#include "phy/base/common.h"

enum { HL_BINS_PER_OCTAVE = 16, HL_HISTOGRAM_BINS = 24 * HL_BINS_PER_OCTAVE };

/* Gives percentiles of durations from 1 us to 16 s, to within about 2%, in fixed memory. */
typedef struct {
    uint64_t total;
    uint64_t bins[HL_HISTOGRAM_BINS];
} hl_histogram;

void hl_histogram_add(hl_histogram *histogram, double duration_s);

/* The duration that `share` of the entries do not exceed; NAN with none. */
double hl_histogram_quantile_s(const hl_histogram *histogram, double share);

/* The counts are summed over the nodes. */
typedef struct {
    uint64_t frames;
    uint64_t deadlines; /* bursts due to be sent or decoded */
    uint64_t missed_deadlines, overflows, late_bursts;
    double load; /* DSP time over air time, recently; 1 is one whole core. NAN in lockstep */
    double lead_ms;
    /* The time from a burst's last sample reaching the host to the end of its decoding. It is NAN
     * until measured, and in lockstep, where every figure depends on the seed alone. */
    double latency_median_ms, latency_p99_ms, latency_p999_ms;
} hl_realtime_status;

typedef struct {
    hl_realtime_status counters;
    hl_histogram latency;
    double busy_cpu_s, load_since_s; /* the work done since that air time */
} hl_meter;

void hl_meter_update_load(hl_meter *meter, double air_time_s);

/* The counters, with the latencies filled in. */
hl_realtime_status hl_meter_read(const hl_meter *meter);

#endif
