/* A node's status: its own counts, joined to what the other end knows. */
#include <string.h>

#include "modem/node/state.h"

static void copy_sinr(hl_transmission_summary *to, const hl_transmission_summary *from)
{
    hl_transmission_summary joined = *from;
    joined.sent = to->sent;
    joined.acked = to->acked;
    joined.nacked = to->nacked;
    joined.no_feedback = to->no_feedback;
    *to = joined;
}

static bool is_same_scheme(const hl_scheme_summary *a, const hl_scheme_summary *b)
{
    hl_scheme first;
    hl_scheme second;
    return hl_scheme_parse(a->name, &first, NULL) && hl_scheme_parse(b->name, &second, NULL) &&
           hl_scheme_equal(first, second);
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
    hl_sinr_report peer_sinr[HL_MAX_SCHEMES][HL_MAX_TRANSMISSIONS];
    pthread_mutex_lock(&node->lock);
    *status = node->shared.status;
    status->frame_ms = (double)node->shared.frame.ticks / HL_FRAME_TICKS_PER_MS;
    status->round_trip_ms = 1000 * hl_harq_sender_round_trip_s(node->shared.sender);
    hl_tally sent_tally = *hl_harq_sender_tally(node->shared.sender);
    hl_tally heard_tally = node->shared.heard;
    memcpy(peer_sinr, node->shared.peer_sinr, sizeof peer_sinr);
    pthread_mutex_unlock(&node->lock);

    hl_direction_summary *sent =
        node->role == HL_ROLE_STATION ? &status->uplink : &status->downlink;
    hl_direction_summary *heard =
        node->role == HL_ROLE_STATION ? &status->downlink : &status->uplink;
    hl_tally_summarize(&sent_tally, true, sent);
    hl_tally_summarize(&heard_tally, false, heard);
    /* The sender lists its schemes in the order of the plan. */
    for (int index = 0; index < sent->scheme_count; index++) {
        memcpy(sent->schemes[index].name, node->plan.names[index], HL_SCHEME_NAME_SIZE);
        for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++)
            if (peer_sinr[index][number].streams)
                hl_summary_set_sinr(&sent->schemes[index].transmissions[number],
                                    &peer_sinr[index][number].mean);
    }
    if (node->role == HL_ROLE_LOOPBACK) {
        join_views(sent, heard);
        *heard = (hl_direction_summary){0};
    }
}

void hl_node_status_merge(hl_node_status *base, const hl_node_status *station)
{
    hl_direction_summary uplink = station->uplink;
    join_views(&uplink, &base->uplink);
    base->uplink = uplink;
    join_views(&base->downlink, &station->downlink);

    base->locked = base->locked && station->locked;
    base->carrier_offset_hz = station->carrier_offset_hz;
    base->clock_offset_ppm = station->clock_offset_ppm;
    base->snr_db = station->snr_db;
    base->doppler_hz = station->doppler_hz;
    base->bursts_sent += station->bursts_sent;
    base->bursts_heard += station->bursts_heard;
    base->maps_lost += station->maps_lost;
    base->resyncs += station->resyncs;
    base->shed_blocks += station->shed_blocks;
    if (!base->notice[0])
        memcpy(base->notice, station->notice, sizeof base->notice);
}
