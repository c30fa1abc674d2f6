#include "modem/mac/joining.h"

enum {
    ATTEMPT_BURSTS = 30, /* It tries another sub-channel after this many. */
    EAGER_BURSTS = 8,    /* In a cell for one station, it sits out none of its first frames. */
    /* It tries no advance for half of a cycle. The steps are within the base's search window. */
    TRIAL_BURSTS = 4,
    TRIAL_STEPS = 8,
    TRIAL_STEP_SYMBOLS = 3,
};

hl_section *hl_joining_find_section(hl_joining *joining, hl_map *map)
{
    for (int index = 0; index < map->section_count; index++) {
        hl_section *section = &map->sections[index];
        if (joining->listen_as ? section->station == joining->listen_as - 1
                               : section->station_session == joining->session) {
            joining->cell_full = false;
            joining->bursts = 0;
            return section;
        }
    }
    return NULL;
}

int hl_joining_try(hl_joining *joining, const hl_map *map, int subchannel, hl_random *random)
{
    int count = 1 << map->frame.subchannels_log2;
    uint32_t taken = 0;
    for (int index = 0; index < map->section_count; index++)
        taken |= 1U << map->sections[index].subchannel;
    joining->cell_full = __builtin_popcount(taken) == count;
    bool stay = joining->bursts++ % ATTEMPT_BURSTS != 0 && subchannel < count;
    if (joining->cell_full || (stay && !(taken >> subchannel & 1)))
        return subchannel;
    do
        subchannel = hl_random_below(random, count);
    while (taken >> subchannel & 1);
    return subchannel;
}

bool hl_joining_sits_out(const hl_joining *joining, int subchannels, int frames_ahead)
{
    if (subchannels == 1 && joining->bursts < EAGER_BURSTS)
        return false;
    int64_t frame = (int64_t)joining->bursts + frames_ahead;
    return hl_seed_derive(joining->session, (uint64_t)frame) % 2;
}

int hl_joining_trial_symbols(const hl_joining *joining)
{
    int step = (int)(joining->bursts / TRIAL_BURSTS % (2 * TRIAL_STEPS)) - TRIAL_STEPS;
    return TRIAL_STEP_SYMBOLS * hl_max(step, 0);
}
