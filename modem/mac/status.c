/* A node's status: its own counts, joined to what the other end knows. */
#include <stdio.h>
#include <string.h>

#include "modem/mac/auto_scheme.h"
#include "modem/mac/state.h"

/* A report gives means; each stands for as many samples as there were transmissions. */
static void add_reported_sinr(hl_transmission_tally *tally, const hl_sinr_report *report)
{
    uint64_t weight = tally->outcomes[HL_OUTCOME_ACK] + tally->outcomes[HL_OUTCOME_NACK] +
                      tally->outcomes[HL_OUTCOME_SILENCE];
    for (int stream = 0; stream < report->streams; stream++) {
        if (isnan(report->mean.measured_db[stream] + report->mean.predicted_db[stream]))
            continue;
        tally->samples[stream] = weight;
        tally->measured_db[stream] = (double)weight * report->mean.measured_db[stream];
        tally->predicted_db[stream] = (double)weight * report->mean.predicted_db[stream];
    }
    if (report->streams && !isnan(report->mean.gain_db)) {
        tally->gain_samples = weight;
        tally->gain_db = (double)weight * report->mean.gain_db;
    }
}

static void add_sent(hl_tally *total, const hl_peer *peer)
{
    hl_tally sent = *hl_harq_sender_tally(peer->sender);
    for (int index = 0; index < sent.scheme_count; index++)
        for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++)
            add_reported_sinr(&sent.schemes[index].transmissions[number],
                              &peer->sinr[index][number]);
    hl_tally_add(total, &sent);
}

static void describe_station(const hl_node *node, const hl_peer *peer, hl_station_status *station)
{
    uint64_t bits[2] = {0}; /* in each direction; a loopback has one, and counts what it sent */
    bits[node->role->hears] = peer->heard.delivered_bits;
    bits[node->role->sends] = hl_harq_sender_tally(peer->sender)->delivered_bits;
    const hl_format *format = &peer->adaptation.formats[0];
    *station = (hl_station_status){
        .joined = peer->joined,
        .number = peer->number,
        .snr_db = peer->figures.snr_db,
        .carrier_offset_hz = peer->figures.carrier_offset_hz,
        .distance_km = hl_ranging_distance_km(&peer->ranging, &node->shape.numerology),
        .advance_us =
            1e6 * peer->corrections.advance_samples / node->shape.numerology.sample_rate_hz,
        .trim_hz = peer->corrections.trim_steps * HL_TRIM_STEP_HZ,
        .backoff_db = peer->corrections.backoff_db,
        .downlink_bits = bits[HL_DOWNLINK],
        .uplink_bits = bits[HL_UPLINK],
        .streams = format->streams,
        .block_bits = hl_format_block_bits(format),
    };
    memcpy(station->call_sign, peer->call_sign, sizeof station->call_sign);
    hl_mcs_name(format->mcs, station->mcs);
    hl_scheme_name(format->scheme, station->scheme);
    if (node->settings.automatic.scheme)
        (void)snprintf(station->reason, sizeof station->reason, "%s%s",
                       hl_auto_scheme_reason(&peer->adaptation),
                       peer->adaptation.cancels_ici ? "; the receiver cancels ICI" : "");
}

/* The caller holds the lock. The link's figures are those of the first peer that is locked. */
static void describe_link(const hl_node *node, hl_node_status *status)
{
    const hl_peer *shown = node->peers;
    int shed_steps = atomic_load(&node->shed_steps);
    const hl_duplex *duplex = hl_duplex_in_force(node);
    status->station_count = 0;
    status->has_locked = false;
    for (const hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++) {
        shown = peer->locked && !shown->locked ? peer : shown;
        shed_steps = hl_max(shed_steps, peer->requests.shed_steps);
        status->has_locked |= peer->has_joined;
        if (peer->known)
            describe_station(node, peer, &status->stations[status->station_count++]);
    }
    status->locked = shown->joined && shown->known;
    status->broadcasting = node->role->hears_nothing;
    status->taking_turns = duplex == &hl_turn_duplex;
    status->air_version = shown->heard_version;
    status->carrier_offset_hz = shown->known ? shown->figures.carrier_offset_hz : NAN;
    status->clock_offset_ppm = shown->known ? -1e6 * shown->figures.clock_error : NAN;
    status->snr_db = shown->known ? shown->figures.snr_db : NAN;
    status->doppler_hz = shown->known ? shown->figures.doppler_hz : NAN;
    status->impairments = shown->known ? shown->figures.impairments : HL_UNKNOWN_IMPAIRMENTS;
    status->round_trip_ms = 1000 * hl_harq_sender_round_trip_s(shown->sender);
    status->distance_km = hl_ranging_distance_km(&shown->ranging, &node->shape.numerology);
    status->frame_ms = (double)node->frame.ticks / HL_FRAME_TICKS_PER_MS;
    status->uplink_share = duplex->uplink_share ? duplex->uplink_share(node) : NAN;
    status->bursts_sent = node->counters.bursts_sent;
    status->bursts_heard = node->counters.bursts_heard;
    status->maps_lost = node->counters.maps_lost;
    status->resyncs = node->counters.resyncs;
    status->shed_blocks = node->counters.shed_blocks;
    status->row_share = 1 - (double)shed_steps / HL_SHED_STEPS;
    memcpy(status->call_sign, shown->call_sign, sizeof status->call_sign);
    memcpy(status->notice, node->notice, sizeof status->notice);
    (void)snprintf(status->receiver, sizeof status->receiver, "%s",
                   hl_receiver_name(node->settings.receiver));
}

static bool is_same_scheme(const hl_scheme_summary *a, const hl_scheme_summary *b)
{
    hl_scheme first;
    hl_scheme second;
    return hl_scheme_parse(a->name, &first, NULL) && hl_scheme_parse(b->name, &second, NULL) &&
           hl_scheme_equal(first, second);
}

static void copy_sinr(hl_transmission_summary *to, const hl_transmission_summary *from)
{
    hl_transmission_summary joined = *from;
    joined.sent = to->sent;
    joined.acked = to->acked;
    joined.nacked = to->nacked;
    joined.no_feedback = to->no_feedback;
    *to = joined;
}

/* The sender knows what feedback came; the receiver knows the SINR, and what truly arrived. */
static void join_views(hl_direction_summary *sent, const hl_direction_summary *heard)
{
    sent->delivered_bits = heard->delivered_bits;
    sent->corrupt_blocks = heard->corrupt_blocks;
    for (int index = 0; index < sent->scheme_count; index++)
        for (int other = 0; other < heard->scheme_count; other++) {
            hl_scheme_summary *scheme = &sent->schemes[index];
            const hl_scheme_summary *same = &heard->schemes[other];
            if (!is_same_scheme(scheme, same))
                continue;
            /* A block can arrive before the sender has counted it. */
            scheme->delivered = same->delivered < scheme->blocks ? same->delivered : scheme->blocks;
            for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++)
                copy_sinr(&scheme->transmissions[number], &same->transmissions[number]);
        }
}

void hl_node_get_status(hl_node *node, hl_node_status *status)
{
    hl_tally sent_tally = {0};
    hl_tally heard_tally = {0};
    char names[HL_MAX_SCHEMES][HL_SCHEME_NAME_SIZE];
    pthread_mutex_lock(&node->lock);
    describe_link(node, status);
    /* The user's schemes come first, in the user's order and words, even before they are used. */
    const hl_node_settings *settings = &node->settings;
    int named =
        settings->automatic.scheme || node->role->sends_nothing ? 0 : settings->plan.format_count;
    for (int index = 0; index < named; index++)
        (void)hl_tally_scheme(&sent_tally, &settings->plan.formats[index]);
    memcpy(names, settings->plan.names, sizeof names);
    for (int index = 0; index < node->peer_count; index++) {
        add_sent(&sent_tally, &node->peers[index]);
        hl_tally_add(&heard_tally, &node->peers[index].heard);
    }
    pthread_mutex_unlock(&node->lock);

    hl_direction_summary *sent =
        node->role->sends == HL_UPLINK ? &status->uplink : &status->downlink;
    hl_direction_summary *heard =
        node->role->sends == HL_UPLINK ? &status->downlink : &status->uplink;
    hl_tally_summarize(&sent_tally, true, sent);
    hl_tally_summarize(&heard_tally, false, heard);
    for (int index = 0; index < named; index++)
        memcpy(sent->schemes[index].name, names[index], HL_SCHEME_NAME_SIZE);
    if (node->role->hears_itself) {
        join_views(sent, heard);
        *heard = (hl_direction_summary){0};
    }
}

void hl_node_status_merge(hl_node_status *base, const hl_node_status *station)
{
    /* With several stations the base's own view is already the sum, and is kept. */
    if (base->station_count > 1) {
        base->downlink.corrupt_blocks += station->downlink.corrupt_blocks;
    } else {
        hl_direction_summary uplink = station->uplink;
        join_views(&uplink, &base->uplink);
        base->uplink = uplink;
        join_views(&base->downlink, &station->downlink);
        /* A base that gets no feedback knows of no block's fate. */
        if (base->broadcasting)
            base->downlink = station->downlink;
        base->locked = (base->locked || base->broadcasting) && station->locked;
        base->air_version = station->air_version;
        memcpy(base->call_sign, station->call_sign, sizeof base->call_sign);
        base->carrier_offset_hz = station->carrier_offset_hz;
        base->clock_offset_ppm = station->clock_offset_ppm;
        base->snr_db = station->snr_db;
        base->doppler_hz = station->doppler_hz;
        base->impairments = station->impairments;
    }
    base->bursts_sent += station->bursts_sent;
    base->bursts_heard += station->bursts_heard;
    base->maps_lost += station->maps_lost;
    base->resyncs += station->resyncs;
    base->shed_blocks += station->shed_blocks;
    if (!base->notice[0])
        memcpy(base->notice, station->notice, sizeof base->notice);
}

void hl_node_reset_statistics(hl_node *node)
{
    pthread_mutex_lock(&node->lock);
    for (hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++) {
        peer->heard = *hl_harq_sender_tally(peer->sender) = (hl_tally){0};
        memset(peer->sinr, 0, sizeof peer->sinr);
    }
    node->counters.maps_lost = node->counters.resyncs = node->counters.shed_blocks = 0;
    node->counters.reset_receivers = true;
    pthread_mutex_unlock(&node->lock);
}
