#include "modem/mac/tracking.h"

#include <stdio.h>
#include <string.h>

#include "modem/mac/state.h"

enum { TELLING_FAILURES = 4 };

/* Some radios deliver a stretch of old samples a second time. */
static bool is_stale(const hl_peer *peer, const hl_map *map)
{
    int step = (map->burst_number - peer->last_burst_number + HL_BURST_NUMBERS) % HL_BURST_NUMBERS;
    return peer->locked && peer->session == map->session &&
           (step == 0 || step > HL_BURST_NUMBERS * 3 / 4);
}

static void follow_session(hl_peer *peer, const hl_map *map)
{
    if (!peer->known || peer->session != map->session || peer->banned_until_s > 0) {
        hl_traffic_peer_changed(peer->traffic);
        peer->banned_until_s = 0;
        hl_report_queue_clear(&peer->reports);
        peer->corrections = (hl_corrections){0};
        peer->own_requests = (hl_requests){0};
        peer->has_sent_data = false;
    }
    peer->node->counters.resyncs += peer->known && !peer->locked;
    peer->known = true;
    peer->session = map->session;
    peer->last_burst_number = map->burst_number;
}

/* More streams than antennas can still decode, so only blocks that fail for good count. */
static void note_excess_streams(hl_node *node, const hl_tally *heard)
{
    int antennas = node->shape.rx_antennas;
    for (int index = 0; index < heard->scheme_count && heard->delivered_bits == 0; index++) {
        const hl_scheme_tally *scheme = &heard->schemes[index];
        /* The symbols of sttd count as streams, but need no antenna each. */
        if (scheme->scheme.space != HL_SPACE_STTD &&
            scheme->streams > hl_max(antennas, node->air.streams) &&
            scheme->transmissions[scheme->max_transmissions - 1].outcomes[HL_OUTCOME_NACK] >=
                TELLING_FAILURES)
            (void)snprintf(node->notice, sizeof node->notice,
                           "the other end sends %d streams, and this end has %d antenna%s; give "
                           "both the same --antennas, or the other end --streams %d",
                           scheme->streams, antennas, antennas > 1 ? "s" : "", antennas);
    }
}

hl_peer *hl_track_burst(hl_node *node, int subchannel, const hl_heard_burst *burst, double start_s,
                        hl_section **section)
{
    hl_map *map = burst->map;
    if (!hl_frame_is_valid(&node->shape.numerology, &map->frame))
        return NULL;
    hl_peer *peer = node->role->identify(node, subchannel, map);
    if (!peer || is_stale(peer, map))
        return NULL;
    follow_session(peer, map);
    node->notice[0] = 0;
    note_excess_streams(node, &peer->heard);
    *section = node->role->join(peer, subchannel, map);
    hl_duplex_hear(node, peer, burst, start_s);

    hl_smooth(&peer->figures.snr_db, burst->snr_db, !peer->locked);
    peer->figures.carrier_offset_hz = burst->carrier_offset_hz;
    peer->figures.clock_error = burst->clock_error;
    peer->figures.impairments = burst->impairments;
    peer->adaptation.hit_share = burst->hit_share;
    peer->demand_subframes = map->demand_subframes;
    peer->least_uplink_symbols = map->least_uplink_symbols;
    memcpy(peer->call_sign, map->call_sign, sizeof peer->call_sign);
    peer->heard_version = map->version;
    peer->newest_version = map->newest_version;
    peer->last_heard_s = node->time.listened_s;
    peer->locked = true;
    node->counters.bursts_heard++;
    return peer;
}

void hl_track_silence(hl_node *node)
{
    double patience_s = hl_duplex_in_force(node)->lock_patience_s(node);
    for (hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++) {
        if (peer->locked && node->time.listened_s - peer->last_heard_s > patience_s)
            hl_peer_lose(peer);
        if (peer->locked && node->role->review)
            node->role->review(peer);
    }
}
