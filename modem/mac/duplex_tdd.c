/* TDD: each frame holds the base's burst and then the stations', at times that the base sets. */
#include "modem/mac/frame_clock.h"
#include "modem/mac/state.h"

static int uplink_offset(const hl_node *node, const hl_frame_timing *frame)
{
    return hl_frame_uplink_offset(&node->shape.numerology, frame);
}

/*
 * A station starts its burst a round trip early by its own clock, and must have heard the base's
 * end by then. The frame grows by that guard, so its bursts keep their room.
 */
static void fit_guard(hl_node *node)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_frame_budget *budget = &node->settings.budget;
    int guard_samples = 0;
    for (const hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++)
        if (peer->locked && peer->corrections.advance_samples > 0)
            guard_samples = hl_max(guard_samples, peer->corrections.advance_samples +
                                                      numerology->symbol_samples / 4);
    int least =
        hl_frame_ticks_for_gap(numerology, budget->timing.ticks, budget->subframes, guard_samples);
    /* Each change costs the bursts that stations have built ahead, so a tick too many stays. */
    node->frame.ticks = hl_clamp(node->frame.ticks, least, least + (least > budget->timing.ticks));
}

static bool open_downlink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    hl_tdd_split *split = &node->duplex.split;
    const hl_frame_budget *budget = &node->settings.budget;
    hl_frame_clock_note_burst(node, start_samples, 0);
    fit_guard(node);
    hl_tdd_split_update(split, budget, hl_grants_demand(node));
    node->frame.uplink_symbols = split->uplink_symbols;
    *slot = (hl_burst_slot){.frame = node->frame,
                            .max_symbols =
                                budget->subframes * HL_SUBFRAME_SYMBOLS - split->reserved.value};
    return true;
}

static bool next_uplink(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    return hl_frame_clock_next_uplink(node, uplink_offset(node, &node->frame), not_before_samples,
                                      start_samples);
}

static bool open_uplink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    hl_frame_timing frame = node->duplex.clock.planned_frame;
    hl_frame_clock_note_burst(node, start_samples, 0);
    *slot = (hl_burst_slot){.frame = frame,
                            .subchannels_log2 = frame.subchannels_log2,
                            .max_symbols = frame.uplink_symbols};
    return true;
}

static const char *mismatch(const hl_frame_timing *frame)
{
    return hl_frame_has_uplink(frame) ? NULL
                                      : "the base's frames leave no time for a station; if it uses "
                                        "FDD, give this end the same --uplink-frequency";
}

static int64_t range_station(hl_node *node, hl_peer *station, const hl_heard_burst *burst)
{
    return hl_frame_clock_range(node, station, burst, uplink_offset(node, &burst->map->frame));
}

static void aim_at_uplink(const hl_node *node, hl_burst_reader *reader)
{
    const hl_tdd_split *split = &node->duplex.split;
    /* The split moves by a subframe at a time, and a station follows some frames later. */
    hl_frame_timing earliest = node->frame;
    earliest.uplink_symbols = split->reserved.value;
    /* A base that has sent nothing, as in a replay, cannot know when the uplink starts. */
    bool moving = !node->duplex.clock.started || split->settled_frames < split->hold_frames;
    int slack_symbols = moving ? earliest.uplink_symbols : 0;
    hl_frame_clock_aim(node, reader, uplink_offset(node, &earliest),
                       slack_symbols * node->shape.numerology.symbol_samples);
}

static double lock_patience_s(const hl_node *node)
{
    return HL_LOCK_FRAMES * hl_frame_seconds(node->frame.ticks);
}

static double uplink_share(const hl_node *node)
{
    int subframes = hl_frame_capacity(&node->shape.numerology, node->frame.ticks, 2);
    return (double)node->frame.uplink_symbols / (hl_max(subframes, 1) * HL_SUBFRAME_SYMBOLS);
}

#define IN_EVERY_ROLE                                                                              \
    .lock_patience_s = lock_patience_s, .retransmission_s = hl_frame_clock_retransmission_s,       \
    .uplink_share = uplink_share

const hl_duplex hl_tdd_duplex[] = {
    [HL_ROLE_BASE] = {IN_EVERY_ROLE, .next_burst = hl_frame_clock_next_downlink,
                      .open_burst = open_downlink, .follow_timing = range_station,
                      .aim_reader = aim_at_uplink},
    [HL_ROLE_STATION] = {IN_EVERY_ROLE, .next_burst = next_uplink, .open_burst = open_uplink,
                         .close_burst = hl_frame_clock_apply_corrections,
                         .follow_timing = hl_frame_clock_follow_downlink, .mismatch = mismatch},
    [HL_ROLE_LOOPBACK] = {IN_EVERY_ROLE, .next_burst = hl_frame_clock_next_downlink,
                          .open_burst = open_downlink,
                          .follow_timing = hl_frame_clock_follow_downlink},
};
