#include "phy/channel/pulses.h"

#include "phy/base/random.h"
#include "phy/channel/noise.h"

enum { TIMING_STREAM = HL_MAX_ANTENNAS };

const char *hl_pulse_timing_name(int timing)
{
    static const char *const names[] = {"periodic", "random"};
    return timing >= 0 && timing < HL_COUNT(names) ? names[timing] : NULL;
}

/* The share of a period's quiet time that comes before its pulse. */
static double lateness(const hl_pulses *pulses, int64_t period)
{
    if (pulses->spec.timing == HL_PULSES_PERIODIC)
        return 0;
    hl_random random = {
        hl_seed_derive(hl_seed_derive(pulses->seed, TIMING_STREAM), (uint64_t)period)};
    return hl_random_uniform(&random);
}

static void add_run(const hl_pulses *pulses, int64_t first, const hl_planes *samples, int from,
                    int to)
{
    float power = (float)(pulses->signal_power * hl_db_to_power(pulses->spec.level_db));
    for (int antenna = 0; antenna < samples->antennas; antenna++)
        hl_noise_add_planar(
            &(hl_noise){hl_seed_derive(pulses->seed, (uint64_t)antenna), power, pulses->isa},
            (uint64_t)(first + from), samples->re[antenna] + from, samples->im[antenna] + from,
            to - from);
}

void hl_pulses_add(const hl_pulses *pulses, int64_t first, const hl_planes *samples, int count)
{
    if (!(pulses->spec.duty > 0))
        return;
    double length = fmax(round(1e-6 * pulses->spec.length_us * pulses->sample_rate_hz), 1);
    double spacing = length / pulses->spec.duty;
    for (int64_t period = (int64_t)((double)first / spacing);
         (double)period * spacing < (double)(first + count); period++) {
        double start =
            floor((double)period * spacing + lateness(pulses, period) * (spacing - length));
        double from = fmax(start - (double)first, 0);
        double to = fmin(start + length - (double)first, count);
        if (from < to)
            add_run(pulses, first, samples, (int)from, (int)to);
    }
}
