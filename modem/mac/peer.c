#include "modem/mac/peer.h"

#include "modem/mac/auto_scheme.h"
#include "modem/mac/state.h"

static void log_event(hl_peer *peer, const hl_format *format, uint32_t sequence, int number,
                      int outcome, bool sent_here)
{
    hl_node *node = peer->node;
    *hl_event_log_append(&node->events) = (hl_block_event){
        .time_s = node->time.listened_s + node->time.spoken_s,
        .sequence = sequence,
        .scheme = format->scheme,
        .station = (uint8_t)peer->number,
        .number = (uint8_t)(number + hl_format_bundle(format)),
        .outcome = (uint8_t)outcome,
        .uplink = (sent_here ? node->role->sends : node->role->hears) == HL_UPLINK,
        .sent_here = sent_here,
    };
}

static hl_payload_kind fetch_payload(void *context, uint8_t *payload, int size, uint32_t *ticket)
{
    hl_traffic *traffic = ((hl_peer *)context)->traffic;
    if (hl_traffic_next_payload(traffic, payload, (size_t)size, ticket))
        return HL_PAYLOAD_DATA;
    return hl_traffic_has_source(traffic) ? HL_PAYLOAD_NONE : HL_PAYLOAD_TEST;
}

static void settle_payload(void *context, uint32_t ticket, bool acked)
{
    hl_traffic_settle(((hl_peer *)context)->traffic, ticket, acked);
}

static void deliver_payload(void *context, const uint8_t *payload, int size)
{
    hl_traffic_deliver(((hl_peer *)context)->traffic, payload, (size_t)size);
}

static void observe_outcome(void *context, const hl_format *format, uint32_t sequence, int number,
                            int outcome)
{
    hl_peer *peer = context;
    if (number == 0 && outcome != HL_OUTCOME_SILENCE)
        hl_adaptation_take_outcome(&peer->adaptation, format, outcome == HL_OUTCOME_ACK);
    /* Only a fixed MCS chooses its scheme by these counts. */
    hl_automatic automatic = peer->node->settings.automatic;
    if (automatic.scheme && !automatic.mcs && outcome != HL_OUTCOME_SILENCE)
        hl_auto_scheme_take_outcome(&peer->adaptation, format, number, outcome == HL_OUTCOME_ACK);
    log_event(peer, format, sequence, number, outcome, true);
}

static void observe_symbols(void *context, const hl_format *format, int number,
                            const hl_estimates *estimates)
{
    hl_scope_tap_symbols(&((hl_peer *)context)->node->scope, format, number, estimates);
}

/* Holds two round trips of failed blocks. The floor is for long turns on narrow profiles. */
static size_t soft_memory_bytes(const hl_node *node)
{
    int kilobytes =
        48 * node->shape.numerology.columns * node->shape.rx_antennas * node->shape.rx_antennas;
    return (size_t)(hl_clamp(kilobytes, 24 << 10, 32 << 10) / node->peer_count) << 10;
}

bool hl_peer_init(hl_peer *peer, hl_node *node, int index, const hl_node_setup *setup)
{
    peer->node = node;
    peer->index = index;
    peer->traffic = setup->traffics[index];
    peer->sender = hl_harq_sender_create(&(hl_harq_sender_settings){
        .session = hl_section_session(node->session, index, node->role->sends),
        .fetch = fetch_payload,
        .settle = settle_payload,
        .observe = observe_outcome,
        .context = peer});
    peer->receiver = hl_harq_receiver_create(
        &(hl_harq_receiver_settings){.isa = node->isa,
                                     .executor = setup->executor,
                                     .lender = index > 0 ? node->peers[0].receiver : NULL,
                                     .kind = node->settings.receiver,
                                     .soft_memory_bytes = soft_memory_bytes(node),
                                     .deliver = deliver_payload,
                                     .observe = observe_symbols,
                                     .context = peer});
    hl_adaptation_reset(&peer->adaptation, &node->settings.plan, node->settings.automatic);
    if (node->role->begin)
        node->role->begin(peer);
    return peer->sender && peer->receiver;
}

void hl_peer_release(hl_peer *peer)
{
    hl_harq_sender_destroy(peer->sender);
    hl_harq_receiver_destroy(peer->receiver);
}

void hl_peer_join(hl_peer *peer, int number)
{
    peer->joined = peer->has_joined = true;
    peer->number = number;
}

void hl_peer_leave(hl_peer *peer)
{
    peer->joined = false;
    hl_harq_sender_stop_waiting(peer->sender);
}

void hl_peer_lose(hl_peer *peer)
{
    const hl_node_settings *settings = &peer->node->settings;
    hl_peer_leave(peer);
    peer->locked = false;
    peer->requests = (hl_requests){0};
    peer->demand_subframes = peer->least_uplink_symbols = peer->newest_version = 0;
    hl_adaptation_reset(&peer->adaptation, &settings->plan, settings->automatic);
}

void hl_peer_apply_report(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts)
{
    hl_node *node = peer->node;
    for (int index = 0; index < report.verdict_count; index++)
        hl_verdict_impair(&verdicts[index], node->air.feedback_loss, node->air.feedback_error,
                          &node->random);
    hl_harq_sender_report(peer->sender, report.burst_number, verdicts, report.verdict_count,
                          node->time.harq_s);
}

void hl_peer_read_feedback(hl_peer *peer, hl_section *section)
{
    hl_verdict *verdicts = section->verdicts;
    for (int index = 0; index < section->report_count; index++) {
        hl_peer_apply_report(peer, section->reports[index], verdicts);
        verdicts += section->reports[index].verdict_count;
    }
    peer->requests = section->requests;
    const hl_tally *sent = hl_harq_sender_tally(peer->sender);
    for (int index = 0; index < sent->scheme_count && section->sinr.streams; index++)
        if (hl_scheme_equal(sent->schemes[index].scheme, section->sinr.scheme))
            peer->sinr[index][section->sinr.number] = section->sinr;
}

void hl_peer_log_verdicts(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts,
                          const hl_schedule *schedule)
{
    for (int index = 0; index < report.verdict_count; index++) {
        const hl_scheduled_block *block = &schedule->blocks[index];
        log_event(peer, &schedule->formats[block->format], block->sequence,
                  block->transmission.number, verdicts[index].outcome, false);
    }
}

void hl_peer_queue_report(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts,
                          const hl_schedule *schedule)
{
    if (schedule->block_count > 0)
        hl_report_queue_push(&peer->reports, report, verdicts);
    for (int index = 0; index < schedule->format_count; index++)
        peer->has_sent_data |= !schedule->formats[index].test_traffic;
    hl_peer_log_verdicts(peer, report, verdicts, schedule);
}

hl_sinr_report hl_peer_next_sinr_report(hl_peer *peer)
{
    int slots = peer->heard.scheme_count * HL_MAX_TRANSMISSIONS;
    for (int tried = 0; tried < slots; tried++) {
        peer->next_sinr_report = (peer->next_sinr_report + 1) % slots;
        const hl_scheme_tally *scheme =
            &peer->heard.schemes[peer->next_sinr_report / HL_MAX_TRANSMISSIONS];
        int number = peer->next_sinr_report % HL_MAX_TRANSMISSIONS;
        if (scheme->transmissions[number].samples[0] > 0)
            return (hl_sinr_report){.streams = scheme->streams,
                                    .scheme = scheme->scheme,
                                    .number = number,
                                    .mean = hl_tally_mean_sinr(&scheme->transmissions[number])};
    }
    return (hl_sinr_report){0};
}

void hl_peer_write_feedback(hl_peer *peer, int max_reports, hl_section *section)
{
    section->requests = peer->own_requests;
    hl_report_queue_take(&peer->reports, max_reports, section);
}
