#include "modem/mac/duplex.h"

#include "modem/mac/state.h"

void hl_duplex_init(hl_node *node, const hl_node_setup *setup)
{
    bool fdd = hl_air_is_fdd(&node->air) && !node->role->hears_itself;
    const hl_duplex *two_way = fdd ? hl_fdd_duplex : hl_tdd_duplex;
    node->duplex.frames = &(node->air.one_way ? hl_one_way_duplex : two_way)[setup->role];
    node->duplex.carrier_ratio = fdd ? node->air.uplink_frequency_hz / setup->frequency_hz : 1;
    hl_tdd_split_init(&node->duplex.split, &node->settings.budget, node->air.uplink_share > 0);
    hl_turns_init(&node->duplex.turns, node->role->sends == HL_DOWNLINK);
}

const hl_duplex *hl_duplex_in_force(const hl_node *node)
{
    return node->duplex.turns.active ? &hl_turn_duplex : node->duplex.frames;
}

/* Asking such a base for turns gains nothing, and would drown it or its other stations. */
static bool cannot_take_turns(const hl_duplex *frames, const hl_map *map)
{
    return frames->mismatch && !map->turn.active &&
           (map->frame.one_way || map->frame.subchannels_log2 > 0 || frames->mismatch(&map->frame));
}

void hl_duplex_hear(hl_node *node, hl_peer *peer, const hl_heard_burst *burst, double start_s)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_map *map = burst->map;
    const hl_duplex *sent_in = map->turn.active ? &hl_turn_duplex : node->duplex.frames;
    int period = hl_frame_samples(numerology, map->frame.ticks);
    int64_t origin =
        sent_in->follow_timing ? sent_in->follow_timing(node, peer, burst) : burst->start_time;
    double jump_samples = remainder((double)(origin - peer->frame_origin_samples), period);
    if (peer->locked && sent_in->follow_timing && sent_in == hl_duplex_in_force(node) &&
        map->frame.ticks == peer->frame_ticks && fabs(jump_samples) > numerology->fft_size / 2.0)
        node->counters.resyncs++;
    peer->frame_origin_samples = origin;
    peer->frame_ticks = map->frame.ticks;
    node->duplex.turns.barred = cannot_take_turns(node->duplex.frames, map);
    /* Only a link of two ends can take turns. */
    if (node->peer_count == 1 && node->shape.takes_turns)
        hl_turns_hear(&node->duplex.turns, map, start_s, period / numerology->sample_rate_hz);
}
