#include "radio/timebase.h"

#include <stdlib.h>

/* A driver may convert ticks to nanoseconds with a rate that is not quite the one it reports. */
enum { ROUNDING_TICKS = 2 };

int64_t hl_timebase_unstamped(hl_timebase *timebase, int count)
{
    int64_t time_samples = timebase->next_samples;
    timebase->next_samples += count;
    timebase->unconfirmed_samples += count;
    return time_samples;
}

int64_t hl_timebase_stamped(hl_timebase *timebase, int64_t device_ticks, int count)
{
    int64_t offset_ticks = device_ticks - timebase->next_samples;
    int64_t jump = offset_ticks - timebase->device_offset_ticks;
    bool borne_out = timebase->doubts > 0 &&
                     llabs(offset_ticks - timebase->doubted_offset_ticks) <= ROUNDING_TICKS;
    if (!timebase->anchored || llabs(jump) <= ROUNDING_TICKS || borne_out) {
        timebase->device_offset_ticks = offset_ticks;
    } else if (jump > 0 && jump <= timebase->longest_gap_samples) {
        timebase->next_samples += jump;
    } else {
        timebase->doubts++;
        timebase->doubted_offset_ticks = offset_ticks;
        return hl_timebase_unstamped(timebase, count);
    }
    int64_t time_samples = hl_timebase_unstamped(timebase, count);
    timebase->anchored = true;
    timebase->doubts = 0;
    if (llabs(jump) <= ROUNDING_TICKS)
        timebase->unconfirmed_samples = 0;
    return time_samples;
}
