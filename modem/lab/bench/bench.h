/* Measures speed by one thread's CPU time, on fresh noisy input, and verifies what is decoded. */
#ifndef HL_MODEM_LAB_BENCH_BENCH_H
#define HL_MODEM_LAB_BENCH_BENCH_H

#include "phy/base/common.h"
#include "phy/base/error.h"
#include "phy/base/isa.h"

typedef struct {
    hl_isa isa;
    uint64_t seed;
    const char *only; /* names separated by commas, with * for any text; empty for all */
    double scale;     /* of the amount of input and of the time allowed; 1 for the usual */
} hl_bench_settings;

/* What does not apply to a result is NAN. */
typedef struct {
    const char *name;
    double mbps;            /* of payload that arrived intact */
    double realtime_factor; /* air time over CPU time */
    double peer_ratio;      /* mbps over liquid-dsp's in the same run */
    double snr_db, first_failure_share;
    double least_peer_ratio; /* the target; a ratio, so that it holds on a slower machine */
} hl_bench_result;

typedef void hl_bench_callback(void *context, const hl_bench_result *result);

/* NULL past the last. */
const char *hl_bench_name(int index);

/* Gives each result as it is measured. Data that comes out wrong fails the run. */
bool hl_bench_run(const hl_bench_settings *settings, hl_bench_callback *callback, void *context,
                  hl_error *error);

static inline bool hl_bench_meets_target(const hl_bench_result *result)
{
    return isnan(result->least_peer_ratio) || result->peer_ratio >= result->least_peer_ratio;
}

#endif
