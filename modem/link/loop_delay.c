#include "modem/link/loop_delay.h"

#include <liquid/liquid.h>
#include <string.h>

#define LEAST_LIKENESS 0.15 /* one of four antennas' preambles, heard together, gives a quarter */
enum { WANTS_BURST, LISTENS, HAS_HEARD, DONE };

void hl_loop_delay_send(hl_loop_delay *loop, int64_t start_samples, const float complex *burst,
                        int count)
{
    if (atomic_load(&loop->stage) != WANTS_BURST)
        return;
    loop->pattern_count = hl_min(count, HL_LOOP_PATTERN_SAMPLES);
    for (int i = 0; i < loop->pattern_count; i++)
        loop->pattern[i] = conjf(burst[i]);
    loop->first_samples = start_samples - HL_LOOP_EARLY_LAGS;
    loop->heard_count = 0;
    atomic_store(&loop->stage, LISTENS);
}

void hl_loop_delay_hear(hl_loop_delay *loop, int64_t time_samples, const float complex *samples,
                        int count)
{
    if (atomic_load(&loop->stage) != LISTENS)
        return;
    int64_t skipped = loop->first_samples + loop->heard_count - time_samples;
    if (skipped < 0)
        atomic_store(&loop->stage, WANTS_BURST);
    if (skipped < 0 || skipped >= count)
        return;
    int taken = hl_min(count - (int)skipped, HL_COUNT(loop->heard) - loop->heard_count);
    memcpy(loop->heard + loop->heard_count, samples + skipped, (size_t)taken * sizeof *samples);
    loop->heard_count += taken;
    if (loop->heard_count == HL_COUNT(loop->heard))
        atomic_store(&loop->stage, HAS_HEARD);
}

bool hl_loop_delay_find(hl_loop_delay *loop, int *delay_samples)
{
    if (atomic_load(&loop->stage) != HAS_HEARD)
        return false;
    unsigned count = (unsigned)loop->pattern_count;
    int best_lag = 0;
    float best = 0;
    for (int lag = 0; lag < HL_LOOP_LAGS; lag++) {
        float complex product = 0;
        dotprod_cccf_run(loop->pattern, loop->heard + lag, count, &product);
        float match = hl_power_of(product);
        best_lag = match > best ? lag : best_lag;
        best = fmaxf(match, best);
    }
    bool found = best > LEAST_LIKENESS * liquid_sumsqcf(loop->heard + best_lag, count) *
                            liquid_sumsqcf(loop->pattern, count);
    *delay_samples = best_lag - HL_LOOP_EARLY_LAGS;
    atomic_store(&loop->stage, found ? DONE : WANTS_BURST);
    return found;
}
