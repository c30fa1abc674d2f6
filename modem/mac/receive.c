/* A node's receive side: what it does with each burst that it hears, and with their absence. */
#include <stdio.h>

#include "harq/closed_loop.h"
#include "modem/mac/state.h"

enum { UNREADABLE_BURSTS_NOTICE = 100, FEW_ITERATIONS = 2, GATE_SYMBOLS = 4 };

static void post_notice(hl_node *node, const char *text)
{
    pthread_mutex_lock(&node->lock);
    (void)snprintf(node->shared.notice, sizeof node->shared.notice, "%s", text);
    pthread_mutex_unlock(&node->lock);
}

static void note_unreadable(hl_node *node, const hl_heard_burst *burst)
{
    if (burst->state == HL_BURST_NO_MAP) {
        pthread_mutex_lock(&node->lock);
        node->shared.maps_lost++;
        pthread_mutex_unlock(&node->lock);
    }
    if (++node->receive.unreadable_bursts % UNREADABLE_BURSTS_NOTICE != 0)
        return;
    post_notice(node,
                burst->state == HL_BURST_OTHER_VERSION
                    ? "the other end speaks another version of the air interface; run the same "
                      "release on both"
                    : "bursts are heard but cannot be read: the signal is too weak or clipped, "
                      "or the other end has another --network-id or --prefix");
}

/* The caller holds the lock. */
static void apply_report(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts)
{
    hl_node *node = peer->node;
    for (int index = 0; index < report.verdict_count; index++)
        hl_verdict_impair(&verdicts[index], node->air.feedback_loss, node->air.feedback_error,
                          &node->receive.random);
    hl_harq_sender_report(peer->sender, report.burst_number, verdicts, report.verdict_count,
                          node->shared.sender_time_s);
}

/* The caller holds the lock. */
static void take_feedback(hl_peer *peer, hl_section *section)
{
    hl_verdict *verdicts = section->verdicts;
    for (int index = 0; index < section->report_count; index++) {
        apply_report(peer, section->reports[index], verdicts);
        verdicts += section->reports[index].verdict_count;
    }
    peer->requests = section->requests;
    const hl_tally *sent = hl_harq_sender_tally(peer->sender);
    for (int index = 0; index < sent->scheme_count && section->sinr.streams; index++)
        if (hl_scheme_equal(sent->schemes[index].scheme, section->sinr.scheme))
            peer->sinr[index][section->sinr.number] = section->sinr;
}

/* The codebook of the section's precoded blocks, or NULL if there are none or it is not known. */
static const hl_codebook *find_codebook(hl_peer *peer, const hl_schedule *schedule)
{
    const hl_format *format = schedule->formats;
    const hl_format *end = format + schedule->format_count;
    while (format < end && !hl_scheme_is_precoded(format->scheme))
        format++;
    if (format == end)
        return NULL;
    if (hl_codebook_serves(&peer->node->receive.file_codebook, format))
        return &peer->node->receive.file_codebook;
    if (hl_codebook_serves(&peer->codebook, format) ||
        (format->codebook_tag < HL_CODEBOOK_FIRST_HASH &&
         hl_codebook_init(&peer->codebook, format->codebook_tag, format->tx_antennas,
                          format->streams, NULL)))
        return &peer->codebook;
    post_notice(peer->node,
                "the other end precodes with a codebook from a file; give both ends the "
                "same --codebook file:PATH");
    return NULL;
}

static hl_heard_blocks describe_blocks(hl_peer *peer, const hl_heard_burst *burst,
                                       const hl_section *section)
{
    hl_node *node = peer->node;
    hl_effort effort = node->receive.effort;
    int count = section->schedule.block_count;
    return (hl_heard_blocks){
        .reception = burst->reception,
        .schedule = &section->schedule,
        .rows = burst->rows,
        .codebook = find_codebook(peer, &section->schedule),
        .session = hl_section_session(burst->map->session, section->station,
                                      node->role == HL_ROLE_BASE ? HL_UPLINK : HL_DOWNLINK),
        .time_s = (double)(burst->start_time + node->receive.clock_offset) /
                  burst->numerology->sample_rate_hz,
        .max_iterations = effort == HL_EFFORT_FULL
                              ? node->air.max_iterations
                              : hl_min(node->air.max_iterations, FEW_ITERATIONS),
        .refuse_test_traffic = !hl_traffic_trusts_peer(peer->traffic),
        .max_blocks = effort == HL_EFFORT_CONTROL_ONLY      ? 0
                      : effort == HL_EFFORT_HALF_THE_BLOCKS ? count / 2
                                                            : count,
    };
}

/* Updates what this node asks of the peer, and tells it. */
static void assess_channel(hl_peer *peer, const hl_heard_burst *burst,
                           const hl_heard_blocks *blocks, hl_cqi_detail detail,
                           hl_requests *requests)
{
    hl_isa isa = peer->node->isa;
    int columns = burst->numerology->columns;
    int last_symbol = burst->header.subframes * HL_SUBFRAME_SYMBOLS - 1;
    hl_fading_meter_update(&peer->watch, burst->reception.csi, columns, blocks->time_s,
                           burst->doppler_hz);
    requests->pairs_asked =
        hl_should_ask_for_pairs(hl_fading_meter_doppler_hz(&peer->watch), requests->pairs_asked);
    if (blocks->codebook)
        requests->band_precoders =
            hl_choose_band_precoders(isa, burst->reception, blocks->codebook, columns, last_symbol);
    requests->quality = detail == HL_CQI_NONE ? (hl_cqi){0}
                                              : hl_cqi_measure(isa, burst->reception, columns,
                                                               last_symbol, &peer->watch);
    if (detail != HL_CQI_SUBBANDS)
        requests->quality.subbands = 0;
}

/* The caller holds the lock. */
static void give_feedback(hl_peer *peer, int burst_number, const hl_heard_blocks *blocks)
{
    hl_node *node = peer->node;
    hl_verdict *verdicts = node->receive.verdicts;
    const hl_schedule *schedule = blocks->schedule;
    hl_burst_report report = {burst_number, blocks->max_blocks};
    node->shared.shed_blocks += (uint64_t)(schedule->block_count - blocks->max_blocks);
    peer->heard = *hl_harq_receiver_tally(peer->receiver);
    if (node->role == HL_ROLE_LOOPBACK) {
        apply_report(peer, report, verdicts);
        peer->requests = peer->own_requests;
        return;
    }
    if (schedule->block_count > 0)
        hl_report_queue_push(&peer->reports, report, verdicts);
    for (int index = 0; index < report.verdict_count; index++) {
        const hl_scheduled_block *block = &schedule->blocks[index];
        hl_node_log_event(peer, &schedule->formats[block->format], block->sequence,
                          block->transmission.number, verdicts[index].outcome, false);
    }
}

static void take_blocks(hl_peer *peer, const hl_heard_burst *burst, const hl_section *section,
                        hl_requests requests)
{
    hl_node *node = peer->node;
    hl_heard_blocks blocks = describe_blocks(peer, burst, section);
    if (node->receive.looking)
        hl_node_look_at_channel(node, burst, &section->schedule);
    hl_harq_receiver_take(peer->receiver, &blocks, node->receive.verdicts);
    assess_channel(peer, burst, &blocks, section->requests.quality_wanted, &requests);

    pthread_mutex_lock(&node->lock);
    peer->own_requests = requests;
    peer->figures.doppler_hz = hl_fading_meter_doppler_hz(&peer->watch);
    give_feedback(peer, burst->map->burst_number, &blocks);
    if (node->receive.looking) {
        node->shared.scope = node->receive.scope;
        node->shared.scope_wanted = false;
    }
    pthread_mutex_unlock(&node->lock);
}

static void take_burst(void *context, const hl_heard_burst *burst)
{
    const hl_listener *listener = context;
    hl_node *node = listener->node;
    if (burst->state != HL_BURST_READ) {
        note_unreadable(node, burst);
        return;
    }
    node->receive.unreadable_bursts = 0;
    hl_section *section = NULL;
    hl_requests requests = {0};
    /* Feedback goes first: the next burst may be built while the blocks are being decoded. */
    pthread_mutex_lock(&node->lock);
    hl_peer *peer = hl_node_identify(node, listener->subchannel, burst, &section);
    if (peer) {
        hl_node_follow(node, peer, burst, section);
        requests = peer->own_requests;
        if (section && node->role != HL_ROLE_LOOPBACK)
            take_feedback(peer, section);
    }
    hl_receiver_kind kind = node->shared.settings.receiver;
    node->receive.looking = node->shared.scope_wanted;
    pthread_mutex_unlock(&node->lock);

    if (peer && section) {
        hl_harq_receiver_set_kind(peer->receiver, kind);
        take_blocks(peer, burst, section, requests);
    }
}

/* Tells a base's readers where in the frame to look. The caller holds the lock. */
static void aim_readers(hl_node *node)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_node_shared *shared = &node->shared;
    int subframe_samples = HL_SUBFRAME_SYMBOLS * numerology->symbol_samples;
    /* The share changes by a subframe at a time, and a station follows some frames later. */
    hl_frame_timing earliest = shared->frame;
    earliest.uplink_subframes = shared->share.reserved.value;
    /* A base that has sent nothing, as in a replay, cannot know when. */
    bool moving = !shared->started || shared->share.settled_frames < shared->share.hold_frames;
    int slack_samples = moving ? shared->share.reserved.value * subframe_samples : 0;
    for (int index = 0; index < node->receive.listener_count; index++) {
        hl_burst_reader *reader = node->receive.listeners[index].reader;
        hl_burst_reader_allow_early(reader, slack_samples + numerology->symbol_samples);
        /* Searching every empty sub-channel all the time would cost more than decoding. */
        if (node->receive.listener_count > 1 && shared->started)
            hl_burst_reader_gate(reader,
                                 shared->last_start +
                                     hl_frame_uplink_offset(numerology, &earliest) -
                                     numerology->symbol_samples,
                                 hl_frame_samples(numerology, earliest.ticks),
                                 slack_samples + GATE_SYMBOLS * numerology->symbol_samples);
    }
}

/* Once a frame, heard or not. */
static void run_timers(hl_node *node)
{
    hl_node_shared *shared = &node->shared;
    double longest_s[HL_MAX_STATIONS] = {0};
    pthread_mutex_lock(&node->lock);
    hl_node_review_peers(node);
    if (node->role == HL_ROLE_BASE)
        aim_readers(node);
    for (int index = 0; index < node->peer_count; index++) {
        hl_peer *peer = &node->peers[index];
        longest_s[index] = node->air.max_transmissions *
                           (shared->turns.active ? hl_turns_cycle_s(&shared->turns)
                                                 : hl_harq_sender_patience_s(peer->sender));
        if (shared->reset_heard)
            peer->heard = *hl_harq_receiver_tally(peer->receiver) = (hl_tally){0};
    }
    shared->reset_heard = false;
    double air_time_s = shared->listened_s + shared->spoken_s;
    node->receive.next_timers_at = node->receive.heard_samples +
                                   hl_frame_samples(&node->shape.numerology, shared->frame.ticks);
    pthread_mutex_unlock(&node->lock);

    for (int index = 0; index < node->peer_count; index++)
        hl_traffic_advance(node->peers[index].traffic, air_time_s, longest_s[index]);
}

void hl_node_receive(hl_node *node, const float complex *const *samples, int count,
                     int64_t time_samples, hl_effort effort)
{
    hl_receive_side *receive = &node->receive;
    receive->effort = effort;
    receive->clock_offset = receive->heard_samples - time_samples;
    receive->heard_samples += count;
    pthread_mutex_lock(&node->lock);
    node->shared.listened_s =
        (double)receive->heard_samples / node->shape.numerology.sample_rate_hz;
    pthread_mutex_unlock(&node->lock);

    for (int index = 0; index < receive->listener_count; index++)
        hl_burst_reader_execute(receive->listeners[index].reader, samples, count, time_samples,
                                take_burst, &receive->listeners[index]);
    if (receive->heard_samples >= receive->next_timers_at)
        run_timers(node);
}
