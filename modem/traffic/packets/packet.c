#include "modem/traffic/packets/packet.h"

enum { MARKS_PER_LIFETIME = HL_LAG_MARKS / 2 };

uint64_t hl_lag_follow(hl_lag *lag, const hl_traffic_timers *timers, uint64_t offset)
{
    double lifetime_s = hl_packet_lifetime_s(timers);
    while (lag->count && timers->now_s - lag->marks[lag->oldest].time_s >= lifetime_s) {
        lag->offset = lag->marks[lag->oldest].offset;
        lag->oldest = (lag->oldest + 1) % HL_LAG_MARKS;
        lag->count--;
    }
    double newest_s = lag->marks[(lag->oldest + lag->count - 1) % HL_LAG_MARKS].time_s;
    if (!lag->count || (lag->count < HL_LAG_MARKS &&
                        timers->now_s - newest_s >= lifetime_s / MARKS_PER_LIFETIME)) {
        unsigned place = (lag->oldest + lag->count++) % HL_LAG_MARKS;
        lag->marks[place].time_s = timers->now_s;
        lag->marks[place].offset = offset;
    }
    return lag->offset;
}
