/* TDD: each frame holds the base's burst and then the stations', at times that the base sets. */
#include "modem/mac/state.h"

enum { GATE_SYMBOLS = 4, MAX_FRAMES_SAT_OUT = 8 };

/* A last burst that lies further ahead than this means that the radio's clock was reset. */
#define MAX_LOOKAHEAD_S 2.0

/* The earliest start that does not fall in the frame of the last burst. */
static int64_t after_last_burst(const hl_node *node, int64_t not_before_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_tdd *tdd = &node->duplex.tdd;
    int64_t period = hl_frame_samples(numerology, node->frame.ticks);
    int64_t ahead = tdd->last_start_samples + period * 3 / 4 - not_before_samples;
    bool applies =
        tdd->started && ahead > 0 && (double)ahead < MAX_LOOKAHEAD_S * numerology->sample_rate_hz;
    return applies ? not_before_samples + ahead : not_before_samples;
}

static void note_start(hl_node *node, int64_t start_samples)
{
    hl_tdd *tdd = &node->duplex.tdd;
    if (tdd->started)
        node->time.harq_s += fmax((double)(start_samples - tdd->last_start_samples), 0) /
                             node->shape.numerology.sample_rate_hz;
    tdd->started = true;
    tdd->last_start_samples = start_samples;
}

static bool next_downlink(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    const hl_tdd *tdd = &node->duplex.tdd;
    int64_t period = hl_frame_samples(&node->shape.numerology, node->frame.ticks);
    *start_samples = after_last_burst(node, not_before_samples);
    if (tdd->started)
        *start_samples += ((tdd->last_start_samples - *start_samples) % period + period) % period;
    return true;
}

static bool open_downlink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    hl_tdd_split *split = &node->duplex.tdd.split;
    const hl_frame_budget *budget = &node->settings.budget;
    note_start(node, start_samples);
    hl_tdd_split_update(split, budget, hl_grants_demand(node));
    node->frame.uplink_symbols = split->uplink_symbols;
    *slot = (hl_burst_slot){.frame = node->frame,
                            .max_symbols =
                                budget->subframes * HL_SUBFRAME_SYMBOLS - split->reserved.value};
    return true;
}

static bool next_uplink(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_peer *base = node->peers;
    if (!base->locked || node->joining.cell_full || node->frame.uplink_symbols == 0)
        return false;
    double period =
        hl_frame_samples(numerology, node->frame.ticks) * (1 + base->figures.clock_error);
    int64_t origin = base->frame_origin_samples + hl_frame_uplink_offset(numerology, &node->frame) -
                     base->corrections.advance_samples;
    double wait_samples = (double)(after_last_burst(node, not_before_samples) - origin);
    double frames = ceil(wait_samples / period);
    while (!base->joined && frames * period < wait_samples + MAX_FRAMES_SAT_OUT * period &&
           hl_joining_sits_out(&node->joining, 1 << node->frame.subchannels_log2,
                               (int)fmin(fmax(frames, -1e6), 1e6)))
        frames++;
    *start_samples = origin + (int64_t)ceil(frames * period);
    node->duplex.tdd.planned_frame = node->frame;
    node->duplex.tdd.planned_advance_samples = base->corrections.advance_samples;
    return true;
}

static bool open_uplink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    hl_frame_timing frame = node->duplex.tdd.planned_frame;
    note_start(node, start_samples);
    *slot = (hl_burst_slot){.frame = frame,
                            .subchannels_log2 = frame.subchannels_log2,
                            .max_symbols = frame.uplink_symbols};
    return true;
}

static void apply_corrections(hl_node *node, const hl_burst_slot *slot, hl_burst_plan *plan)
{
    const hl_peer *base = node->peers;
    int subchannels = 1 << slot->subchannels_log2;
    plan->map->sections[0].corrections.advance_samples = node->duplex.tdd.planned_advance_samples;
    if (subchannels == 1)
        return;
    /* The station raises its carrier by the offset at which it hears the base's. */
    double shift_hz =
        base->figures.carrier_offset_hz + base->corrections.trim_steps * HL_TRIM_STEP_HZ;
    plan->shift_subcarriers =
        hl_subchannel_centre(&node->shape.numerology, subchannels, base->subchannel % subchannels) +
        shift_hz / HL_SUBCARRIER_SPACING_HZ;
    plan->backoff_db = base->corrections.backoff_db;
}

static int64_t follow_downlink(hl_node *node, hl_peer *base, const hl_heard_burst *burst)
{
    (void)base;
    if (!node->role->hears_itself)
        node->frame = burst->map->frame;
    return burst->start_time;
}

static int64_t range_station(hl_node *node, hl_peer *station, const hl_heard_burst *burst)
{
    const hl_numerology *numerology = &node->shape.numerology;
    int64_t origin = burst->start_time + burst->map->sections[0].corrections.advance_samples -
                     hl_frame_uplink_offset(numerology, &burst->map->frame);
    if (!node->duplex.tdd.started)
        return origin;
    double lateness_samples = remainder((double)(origin - node->duplex.tdd.last_start_samples),
                                        hl_frame_samples(numerology, node->frame.ticks));
    hl_ranging_correct_timing(&station->ranging, numerology, lateness_samples, !station->locked,
                              &station->corrections);
    double weakest_db = INFINITY;
    for (const hl_peer *other = node->peers; other < node->peers + node->peer_count; other++)
        if (other->locked && other != station)
            weakest_db = fmin(weakest_db, other->ranging.full_gain_db);
    if (node->frame.subchannels_log2 > 0)
        hl_ranging_correct_carrier_and_power(&station->ranging, burst, weakest_db, !station->locked,
                                             &station->corrections);
    return origin;
}

static void aim_at_uplink(const hl_node *node, hl_burst_reader *reader)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_tdd *tdd = &node->duplex.tdd;
    int symbol_samples = numerology->symbol_samples;
    /* The split moves by a subframe at a time, and a station follows some frames later. */
    hl_frame_timing earliest = node->frame;
    earliest.uplink_symbols = tdd->split.reserved.value;
    /* A base that has sent nothing, as in a replay, cannot know when the uplink starts. */
    bool moving = !tdd->started || tdd->split.settled_frames < tdd->split.hold_frames;
    int slack_samples = moving ? earliest.uplink_symbols * symbol_samples : 0;
    hl_burst_reader_allow_early(reader, slack_samples + symbol_samples);
    /* Searching every empty sub-channel all the time would cost more than decoding. */
    if (earliest.subchannels_log2 > 0 && tdd->started)
        hl_burst_reader_gate(reader,
                             tdd->last_start_samples +
                                 hl_frame_uplink_offset(numerology, &earliest) - symbol_samples,
                             hl_frame_samples(numerology, earliest.ticks),
                             slack_samples + GATE_SYMBOLS * symbol_samples);
}

static double lock_patience_s(const hl_node *node)
{
    return HL_LOCK_FRAMES * hl_frame_seconds(node->frame.ticks);
}

static double retransmission_s(const hl_peer *peer)
{
    return hl_harq_sender_patience_s(peer->sender);
}

static double uplink_share(const hl_node *node)
{
    int subframes = hl_frame_capacity(&node->shape.numerology, node->frame.ticks, 2);
    return (double)node->frame.uplink_symbols / (hl_max(subframes, 1) * HL_SUBFRAME_SYMBOLS);
}

#define IN_EVERY_ROLE                                                                              \
    .lock_patience_s = lock_patience_s, .retransmission_s = retransmission_s,                      \
    .uplink_share = uplink_share

const hl_duplex hl_tdd_duplex[] = {
    [HL_ROLE_BASE] = {IN_EVERY_ROLE, .next_burst = next_downlink, .open_burst = open_downlink,
                      .follow_timing = range_station, .aim_reader = aim_at_uplink},
    [HL_ROLE_STATION] = {IN_EVERY_ROLE, .next_burst = next_uplink, .open_burst = open_uplink,
                         .close_burst = apply_corrections, .follow_timing = follow_downlink},
    [HL_ROLE_LOOPBACK] = {IN_EVERY_ROLE, .next_burst = next_downlink, .open_burst = open_downlink,
                          .follow_timing = follow_downlink},
};
