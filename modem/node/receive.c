/* A node's receive side: what it does with each burst that it hears, and with their absence. */
#include <stdarg.h>
#include <stdio.h>

#include "harq/advice.h"
#include "modem/node/state.h"

enum { LOCK_FRAMES = 20, UNREADABLE_BURSTS_NOTICE = 100, FEW_ITERATIONS = 2 };

#define SMOOTHING 0.1 /* of the figures shown, for each burst */

__attribute__((format(printf, 2, 3))) static void post_notice(hl_node *node, const char *format,
                                                              ...)
{
    va_list arguments;
    va_start(arguments, format);
    pthread_mutex_lock(&node->lock);
    (void)vsnprintf(node->shared.status.notice, sizeof node->shared.status.notice, format,
                    arguments);
    pthread_mutex_unlock(&node->lock);
    va_end(arguments);
}

static void note_unreadable(hl_node *node, const hl_heard_burst *burst)
{
    if (burst->state == HL_BURST_NO_MAP) {
        pthread_mutex_lock(&node->lock);
        node->shared.status.maps_lost++;
        pthread_mutex_unlock(&node->lock);
    }
    if (++node->receive.unreadable_bursts % UNREADABLE_BURSTS_NOTICE != 0)
        return;
    if (burst->state == HL_BURST_OTHER_VERSION)
        post_notice(node,
                    "the other end speaks version %d of the air interface and this one version %d; "
                    "run the same release on both",
                    burst->header.version, HL_AIR_VERSION);
    else
        post_notice(node, "bursts are heard but cannot be read: the signal is too weak or clipped, "
                          "or the other end has another --network-id or --prefix");
}

static double smoothed(double shown, double value)
{
    return isnan(shown) ? value : shown + SMOOTHING * (value - shown);
}

static bool is_on_schedule(const hl_node *node, int64_t start_time)
{
    const hl_numerology *numerology = &node->shape.numerology;
    double period = hl_frame_samples(numerology, node->shared.frame.ticks);
    return fabs(remainder((double)(start_time - node->shared.peer_start), period)) <
           numerology->fft_size / 2.0;
}

/* The caller holds the lock. */
static void follow_peer(hl_node *node, const hl_heard_burst *burst)
{
    hl_node_shared *shared = &node->shared;
    hl_node_status *status = &shared->status;
    if (status->locked && !is_on_schedule(node, burst->start_time))
        status->resyncs++;
    if (burst->map->session != node->receive.peer_session)
        hl_report_queue_clear(&shared->reports);
    node->receive.peer_session = burst->map->session;
    if (node->role == HL_ROLE_STATION)
        shared->frame = burst->map->frame;
    shared->peer_start = burst->start_time;
    shared->clock_error = burst->clock_error;
    status->locked = true;
    status->notice[0] = 0;
    status->bursts_heard++;
    status->carrier_offset_hz = burst->carrier_offset_hz;
    status->clock_offset_ppm = -1e6 * burst->clock_error;
    status->snr_db = smoothed(status->snr_db, burst->snr_db);
    status->doppler_hz = smoothed(status->doppler_hz, burst->doppler_hz);
    node->receive.requests.pairs_asked =
        hl_advise_pairs(status->doppler_hz, node->receive.requests.pairs_asked);
}

/* The caller holds the lock. */
static void apply_report(hl_node *node, hl_burst_report report, hl_verdict *verdicts)
{
    for (int index = 0; index < report.verdict_count; index++)
        hl_verdict_impair(&verdicts[index], node->air.feedback_loss, node->air.feedback_error,
                          &node->receive.impairment);
    hl_harq_sender_report(node->shared.sender, report.burst_number, verdicts, report.verdict_count,
                          node->shared.sender_time_s);
}

/* The caller holds the lock. */
static void take_feedback(hl_node *node, hl_map *map)
{
    hl_verdict *verdicts = map->verdicts;
    for (int index = 0; index < map->report_count; index++) {
        apply_report(node, map->reports[index], verdicts);
        verdicts += map->reports[index].verdict_count;
    }
    node->shared.peer_requests = map->requests;
    for (int index = 0; index < node->plan.format_count && map->sinr.streams; index++)
        if (hl_scheme_equal(node->plan.formats[index].scheme, map->sinr.scheme))
            node->shared.peer_sinr[index][map->sinr.number] = map->sinr;
}

/* The codebook of the burst's precoded blocks, or NULL if there are none or it is not known. */
static const hl_codebook *find_codebook(hl_node *node, const hl_schedule *schedule)
{
    const hl_format *format = schedule->formats;
    const hl_format *end = format + schedule->format_count;
    while (format < end && !hl_scheme_is_precoded(format->scheme))
        format++;
    if (format == end)
        return NULL;
    hl_codebook *codebook = &node->receive.codebook;
    if (hl_codebook_serves(codebook, format))
        return codebook;
    if (hl_codebook_serves(&node->plan.codebook, format))
        return &node->plan.codebook;
    if (format->codebook_tag < HL_CODEBOOK_FIRST_HASH &&
        hl_codebook_init(codebook, format->codebook_tag, format->tx_antennas, format->streams,
                         NULL))
        return codebook;
    post_notice(node, "the other end precodes with a codebook from a file; give both ends the same "
                      "--codebook file:PATH");
    return NULL;
}

static int allowed_iterations(const hl_node *node)
{
    switch (node->receive.effort) {
    case HL_EFFORT_FULL:
        return node->air.max_iterations;
    case HL_EFFORT_FEW_ITERATIONS:
        return hl_min(node->air.max_iterations, FEW_ITERATIONS);
    default:
        return 0;
    }
}

static void decode_blocks(hl_node *node, const hl_heard_burst *burst)
{
    const hl_numerology *numerology = &node->shape.numerology;
    hl_receive_side *receive = &node->receive;
    hl_heard_blocks blocks = {
        .reception = burst->reception,
        .schedule = &burst->map->schedule,
        .rows = burst->rows,
        .codebook = find_codebook(node, &burst->map->schedule),
        .session = burst->map->session,
        .time_s = (double)receive->heard_samples / numerology->sample_rate_hz,
        .max_iterations = allowed_iterations(node),
    };
    hl_harq_receiver_take(receive->harq, &blocks, receive->verdicts);
    if (blocks.codebook && blocks.max_iterations > 0)
        receive->requests.band_precoders =
            hl_advise_band(node->isa, blocks.reception, blocks.codebook, numerology->columns,
                           burst->header.subframes * HL_SUBFRAME_SYMBOLS - 1);
}

/* The caller holds the lock. */
static void give_feedback(hl_node *node, const hl_map *map)
{
    hl_receive_side *receive = &node->receive;
    hl_node_shared *shared = &node->shared;
    hl_burst_report report = {map->burst_number, map->schedule.block_count};
    if (receive->effort == HL_EFFORT_CONTROL_ONLY) {
        shared->status.shed_blocks += (uint64_t)report.verdict_count;
        report.verdict_count = 0;
    }
    shared->heard = *hl_harq_receiver_tally(receive->harq);
    if (node->role == HL_ROLE_LOOPBACK) {
        apply_report(node, report, receive->verdicts);
        shared->peer_requests = receive->requests;
    } else {
        if (map->schedule.block_count > 0)
            hl_report_queue_push(&shared->reports, report, receive->verdicts);
        shared->own_requests = receive->requests;
    }
}

static void take_burst(void *context, const hl_heard_burst *burst)
{
    hl_node *node = context;
    if (burst->state != HL_BURST_READ) {
        note_unreadable(node, burst);
        return;
    }
    if (node->role == HL_ROLE_LOOPBACK && burst->map->session != node->session)
        return;
    node->receive.unreadable_bursts = 0;
    node->receive.last_burst_at = node->receive.heard_samples;
    /* Feedback goes first: the next burst may be built while the blocks are being decoded. */
    pthread_mutex_lock(&node->lock);
    follow_peer(node, burst);
    if (node->role != HL_ROLE_LOOPBACK)
        take_feedback(node, burst->map);
    pthread_mutex_unlock(&node->lock);

    decode_blocks(node, burst);
    pthread_mutex_lock(&node->lock);
    give_feedback(node, burst->map);
    pthread_mutex_unlock(&node->lock);
}

/* Once a frame, heard or not. */
static void run_timers(hl_node *node)
{
    const hl_numerology *numerology = &node->shape.numerology;
    hl_receive_side *receive = &node->receive;
    hl_node_status *status = &node->shared.status;
    pthread_mutex_lock(&node->lock);
    int frame_samples = hl_frame_samples(numerology, node->shared.frame.ticks);
    if (status->locked &&
        receive->heard_samples - receive->last_burst_at > (int64_t)LOCK_FRAMES * frame_samples) {
        status->locked = false;
        status->resyncs++;
    }
    double patience_s = hl_harq_sender_patience_s(node->shared.sender);
    pthread_mutex_unlock(&node->lock);

    receive->next_advance_at = receive->heard_samples + frame_samples;
    hl_traffic_advance(node->traffic, (double)receive->heard_samples / numerology->sample_rate_hz,
                       patience_s * node->air.max_transmissions);
}

void hl_node_receive(hl_node *node, const float complex *const *samples, int count,
                     int64_t time_samples, hl_effort effort)
{
    hl_receive_side *receive = &node->receive;
    receive->effort = effort;
    receive->heard_samples += count;
    hl_burst_reader_execute(receive->reader, samples, count, time_samples, take_burst, node);
    if (receive->heard_samples >= receive->next_advance_at)
        run_timers(node);
}
