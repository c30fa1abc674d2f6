#include "modem/scheduler/radio_clock.h"

/* A stream that has been silent for longer may well have stopped its clock too. */
#define LONGEST_GUESS_S 0.1

void hl_radio_clock_observe(hl_radio_clock *clock, int64_t head_samples, double wall_s, bool waited)
{
    double origin_s = wall_s - (double)head_samples / clock->rate_hz;
    for (int i = 0; i < HL_CLOCK_SIGHTINGS; i++)
        if (!clock->head_samples || origin_s < clock->origin_s[i])
            clock->origin_s[i] = origin_s;
    if (waited) {
        clock->origin_s[clock->next] = origin_s;
        clock->next = (clock->next + 1) % HL_CLOCK_SIGHTINGS;
    }
    clock->head_samples = head_samples;
}

int64_t hl_radio_clock_now(const hl_radio_clock *clock, double wall_s)
{
    if (!clock->head_samples)
        return 0;
    double origin_s = INFINITY;
    for (int i = 0; i < HL_CLOCK_SIGHTINGS; i++)
        origin_s = fmin(origin_s, clock->origin_s[i]);
    double ahead_s = wall_s - origin_s - (double)clock->head_samples / clock->rate_hz;
    return clock->head_samples + llround(fmin(fmax(ahead_s, 0), LONGEST_GUESS_S) * clock->rate_hz);
}
