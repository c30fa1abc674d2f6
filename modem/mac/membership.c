/* Who is at the other end: joining, leaving, and keeping the stations' transmitters in line. */
#include <stdio.h>

#include "modem/mac/state.h"

enum {
    LOCK_FRAMES = 20,
    LOYAL_FRAMES = 4,         /* of silence from its base, before a station turns to another */
    JOIN_ATTEMPT_BURSTS = 30, /* on one sub-channel, before trying another */
    MAX_ADVANCE_SYMBOLS = 4,
};

#define BAN_S 5.0
#define SMOOTHING 0.1 /* of a running mean, for each burst */
/* A station is turned down only while it is this far above the weakest, and has SNR to spare. */
#define MAX_GAIN_SPREAD_DB 10.0
#define AMPLE_SNR_DB 28.0

static void leave_cell(hl_node *node)
{
    node->shared.joined = false;
    hl_harq_sender_stop_waiting(node->peers[0].sender);
}

static void lose_peer(hl_node *node, hl_peer *peer)
{
    peer->locked = false;
    peer->requests = (hl_requests){0};
    peer->demand_subframes = 0;
    if (node->role == HL_ROLE_STATION)
        leave_cell(node);
    hl_harq_sender_stop_waiting(peer->sender);
    hl_adaptation_reset(&peer->adaptation, &node->shared.settings.plan,
                        node->shared.settings.automatic);
}

double hl_node_lock_patience_s(const hl_node *node)
{
    const hl_node_shared *shared = &node->shared;
    return shared->turns.active ? hl_turns_patience_s(&shared->turns)
                                : LOCK_FRAMES * hl_frame_seconds(shared->frame.ticks);
}

void hl_node_review_peers(hl_node *node)
{
    const hl_node_shared *shared = &node->shared;
    double patience_s = hl_node_lock_patience_s(node);
    for (int index = 0; index < node->peer_count; index++) {
        hl_peer *peer = &node->peers[index];
        if (peer->locked && shared->listened_s - peer->last_heard_s > patience_s)
            lose_peer(node, peer);
        /* A station that cannot prove its key must not keep a place from one that can. */
        if (peer->locked && node->role == HL_ROLE_BASE && hl_traffic_rejects_peer(peer->traffic)) {
            lose_peer(node, peer);
            peer->banned_until_s = shared->listened_s + BAN_S;
        }
    }
}

/* A station that returns has its old place; a new one gets an empty place, or the longest silent.
 */
static hl_peer *find_station(hl_node *node, int subchannel, uint32_t session)
{
    hl_peer *same = NULL;
    hl_peer *vacant = NULL;
    for (int index = 0; index < node->peer_count; index++) {
        hl_peer *peer = &node->peers[index];
        if (peer->known && peer->session == session)
            same = peer;
        else if (peer->locked && peer->subchannel == subchannel)
            return NULL;
        else if (!peer->locked &&
                 (!vacant ||
                  (vacant->known && (!peer->known || peer->last_heard_s < vacant->last_heard_s))))
            vacant = peer;
    }
    if (!same)
        return vacant;
    return node->shared.listened_s < same->banned_until_s ? NULL : same;
}

static hl_section *own_section(const hl_node *node, hl_map *map)
{
    for (int index = 0; index < map->section_count; index++) {
        hl_section *section = &map->sections[index];
        if (node->receive.listen_as ? section->station == node->receive.listen_as - 1
                                    : section->station_session == node->session)
            return section;
    }
    return NULL;
}

/* Some radios deliver a stretch of old samples a second time. */
static bool is_stale(const hl_peer *peer, const hl_map *map)
{
    int step = (map->burst_number - peer->last_burst_number + HL_BURST_NUMBERS) % HL_BURST_NUMBERS;
    return peer->locked && peer->session == map->session &&
           (step == 0 || step > HL_BURST_NUMBERS * 3 / 4);
}

hl_peer *hl_node_identify(hl_node *node, int subchannel, const hl_heard_burst *burst,
                          hl_section **section)
{
    hl_map *map = burst->map;
    hl_peer *peer =
        node->role == HL_ROLE_BASE ? find_station(node, subchannel, map->session) : node->peers;
    if (!peer || is_stale(peer, map) || !hl_frame_is_valid(&node->shape.numerology, &map->frame) ||
        (node->role == HL_ROLE_LOOPBACK && map->session != node->session))
        return NULL;
    /* A station keeps to its base for as long as it hears it. */
    if (node->role == HL_ROLE_STATION && peer->locked && peer->session != map->session) {
        if (node->shared.listened_s - peer->last_heard_s <
            LOYAL_FRAMES * hl_frame_seconds(node->shared.frame.ticks))
            return NULL;
        lose_peer(node, peer);
    }
    if (!peer->known || peer->session != map->session || peer->banned_until_s > 0) {
        hl_traffic_peer_changed(peer->traffic);
        peer->banned_until_s = 0;
        hl_report_queue_clear(&peer->reports);
        peer->corrections = (hl_corrections){0};
        peer->own_requests = (hl_requests){0};
    }
    node->shared.resyncs += peer->known && !peer->locked;
    peer->known = true;
    peer->session = map->session;
    peer->last_burst_number = map->burst_number;
    if (node->role == HL_ROLE_BASE)
        peer->subchannel = subchannel;
    *section = node->role == HL_ROLE_BASE ? &map->sections[0] : own_section(node, map);
    return peer;
}

static void smooth(double *mean, double value, bool first)
{
    *mean = first ? value : *mean + SMOOTHING * (value - *mean);
}

static void choose_subchannel(hl_node *node, const hl_map *map)
{
    hl_peer *base = node->peers;
    int count = 1 << map->frame.subchannels_log2;
    uint32_t taken = 0;
    for (int index = 0; index < map->section_count; index++)
        taken |= 1U << map->sections[index].subchannel;
    node->shared.cell_full = __builtin_popcount(taken) == count;
    bool stay = node->shared.join_bursts++ % JOIN_ATTEMPT_BURSTS != 0 && base->subchannel < count;
    if (node->shared.cell_full || (stay && !(taken >> base->subchannel & 1)))
        return;
    do
        base->subchannel = hl_random_below(&node->receive.random, count);
    while (taken >> base->subchannel & 1);
}

static void follow_base(hl_node *node, const hl_map *map, const hl_section *section)
{
    hl_node_shared *shared = &node->shared;
    hl_peer *base = node->peers;
    if (!map->turn.active)
        shared->frame = map->frame;
    if (!section) {
        if (shared->joined)
            leave_cell(node);
        choose_subchannel(node, map);
        /* A station that was restarted waits only until the base gives up on its old self. */
        if (shared->join_bursts > 10 * LOCK_FRAMES && !map->turn.active)
            (void)snprintf(shared->notice, sizeof shared->notice, "%s",
                           shared->cell_full
                               ? "the base has no place free; raise its --stations"
                               : "the base is heard but does not answer: it does not hear this "
                                 "station, or has no place free");
        return;
    }
    shared->joined = shared->has_joined = true;
    shared->cell_full = false;
    shared->join_bursts = 0;
    shared->number = section->station + 1;
    base->subchannel = section->subchannel;
    base->corrections = section->corrections;
}

static void correct_power(hl_node *node, hl_peer *station)
{
    double weakest_db = station->figures.full_gain_db;
    for (int index = 0; index < node->peer_count; index++)
        if (node->peers[index].locked)
            weakest_db = fmin(weakest_db, node->peers[index].figures.full_gain_db);
    double excess_db = fmin(station->figures.full_gain_db - weakest_db - MAX_GAIN_SPREAD_DB,
                            station->figures.full_snr_db - AMPLE_SNR_DB);
    station->corrections.backoff_db = (int)fmin(fmax(excess_db, 0), HL_MAX_BACKOFF_DB);
}

/* Each burst says which corrections it had, so the loop's delay cannot make it overshoot. */
static void correct_station(hl_node *node, hl_peer *station, const hl_heard_burst *burst,
                            const hl_corrections *applied, int64_t frame_origin)
{
    const hl_numerology *numerology = &node->shape.numerology;
    hl_peer_figures *figures = &station->figures;
    bool first = !station->locked;
    double lateness = remainder((double)(frame_origin - node->shared.last_start),
                                hl_frame_samples(numerology, node->shared.frame.ticks));
    /* Further off than any cable or path explains, the fault is in a radio's timestamps. */
    smooth(&figures->lateness_samples,
           fabs(lateness) < MAX_ADVANCE_SYMBOLS * numerology->symbol_samples ? lateness : 0, first);
    if (fabs(figures->lateness_samples - station->corrections.advance_samples) >
        numerology->prefix_samples / 16.0)
        station->corrections.advance_samples = (int)lround(figures->lateness_samples);
    if (node->receive.listener_count == 1)
        return;

    smooth(&figures->offset_steps, burst->carrier_offset_hz / HL_TRIM_STEP_HZ - applied->trim_steps,
           first);
    smooth(&figures->full_gain_db, burst->gain_db + applied->backoff_db, first);
    smooth(&figures->full_snr_db, burst->snr_db + applied->backoff_db, first);
    station->corrections.trim_steps =
        (int)lround(fmin(fmax(-figures->offset_steps, -HL_MAX_TRIM_STEPS), HL_MAX_TRIM_STEPS));
    correct_power(node, station);
}

void hl_node_follow(hl_node *node, hl_peer *peer, const hl_heard_burst *burst,
                    const hl_section *section)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_map *map = burst->map;
    hl_node_shared *shared = &node->shared;
    int period = hl_frame_samples(numerology, map->frame.ticks);
    int64_t frame_origin = burst->start_time;
    if (node->role == HL_ROLE_BASE && !map->turn.active) {
        frame_origin +=
            section->corrections.advance_samples - hl_frame_uplink_offset(numerology, &map->frame);
        if (shared->started)
            correct_station(node, peer, burst, &section->corrections, frame_origin);
    }
    if (peer->locked && !map->turn.active && !shared->turns.active &&
        fabs(remainder((double)(frame_origin - peer->frame_origin), period)) >
            numerology->fft_size / 2.0)
        shared->resyncs++;
    peer->frame_origin = frame_origin;

    shared->notice[0] = 0;
    if (node->role == HL_ROLE_STATION)
        follow_base(node, map, section);
    if (node->role != HL_ROLE_LOOPBACK && node->receive.listener_count == 1)
        hl_turns_hear(&shared->turns, &map->turn,
                      (double)(burst->start_time + node->receive.clock_offset) /
                          numerology->sample_rate_hz,
                      period / numerology->sample_rate_hz);

    smooth(&peer->figures.snr_db, burst->snr_db, !peer->locked);
    peer->figures.carrier_offset_hz = burst->carrier_offset_hz;
    peer->figures.clock_error = burst->clock_error;
    peer->demand_subframes = map->demand_subframes;
    peer->last_heard_s = shared->listened_s;
    peer->locked = true;
    shared->bursts_heard++;
}
