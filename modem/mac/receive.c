/* A node's receive side: what it does with each burst that it hears, and with their absence. */
#include <stdio.h>
#include <stdlib.h>

#include "harq/closed_loop.h"
#include "modem/mac/state.h"
#include "modem/mac/tracking.h"

enum { UNREADABLE_BURSTS_NOTICE = 100, FEW_ITERATIONS = 2 };
enum { ECHO_NOTICE_BURSTS = 20, ECHO_MEMORY_BURSTS = 2000 };

/* Reports level off at these capacities, 21 and 30 dB, where the highest MCS has room to spare. */
#define USEFUL_BITS_64QAM 7.0F
#define USEFUL_BITS_256QAM 10.0F
#define HARMFUL_ECHO_SHARE 0.005F
#define MAX_CARRIER_ERROR 110e-6 /* two crystals, each 50 ppm off, and Doppler */
#define MIN_CARRIER_SEARCH_HZ 50e3
#define SUBCHANNEL_SEARCH_HZ 15e3 /* stations that share a band correct their own carriers */

typedef struct hl_receive_side {
    int reader_count, subchannel; /* a reader for each sub-channel, and the one now being read */
    hl_burst_reader *readers[HL_MAX_STATIONS];
    hl_effort effort;
    int64_t heard_samples;        /* all so far, whatever the radio's clock does */
    int64_t clock_offset_samples; /* from the radio's clock to heard_samples */
    int64_t next_timers_samples;
    int unreadable_bursts; /* in a row */
    int echo_score; /* rises with each burst that has late echoes, and falls with each other */
    hl_codebook_set own_codebooks;
    hl_verdict verdicts[HL_MAX_BURST_BLOCKS];
} hl_receive_side;

bool hl_receive_side_create(hl_node *node, const hl_node_setup *setup)
{
    hl_receive_side *receive = node->receive = hl_allocate(1, sizeof *receive);
    if (!receive)
        return false;
    receive->own_codebooks = node->settings.codebooks;
    const hl_numerology *band = &node->shape.numerology;
    int count = node->role->serves_stations ? 1 << node->frame.subchannels_log2 : 1;
    for (int index = 0; index < count && !node->role->hears_nothing; index++) {
        hl_burst_reader_settings settings = {
            .numerology = hl_subchannel_numerology(band, count),
            .direction = node->role->hears,
            .rx_antennas = node->shape.rx_antennas,
            .network_id = node->air.network_id,
            .centre_subcarrier = hl_subchannel_centre(band, count, index),
            .max_cfo_hz =
                count > 1 ? SUBCHANNEL_SEARCH_HZ
                          : fmax(MAX_CARRIER_ERROR * setup->frequency_hz, MIN_CARRIER_SEARCH_HZ),
            .cancel_ici = node->air.ici_cancel,
            .isa = node->isa,
            .executor = setup->executor,
        };
        hl_burst_reader *reader = hl_burst_reader_create(&settings);
        if (!reader)
            return false;
        receive->readers[receive->reader_count++] = reader;
    }
    return true;
}

void hl_receive_side_destroy(hl_receive_side *receive)
{
    for (int index = 0; receive && index < receive->reader_count; index++)
        hl_burst_reader_destroy(receive->readers[index]);
    free(receive);
}

/* When a burst began, in seconds of listening. */
static double burst_time_s(const hl_node *node, const hl_heard_burst *burst)
{
    return (double)(burst->start_time + node->receive->clock_offset_samples) /
           burst->numerology->sample_rate_hz;
}

static void post_notice(hl_node *node, const char *text)
{
    pthread_mutex_lock(&node->lock);
    (void)snprintf(node->notice, sizeof node->notice, "%s", text);
    pthread_mutex_unlock(&node->lock);
}

static void note_unreadable(hl_node *node, const hl_heard_burst *burst)
{
    if (burst->state == HL_BURST_NO_MAP) {
        pthread_mutex_lock(&node->lock);
        node->counters.maps_lost++;
        pthread_mutex_unlock(&node->lock);
    }
    if (++node->receive->unreadable_bursts % UNREADABLE_BURSTS_NOTICE != 0)
        return;
    post_notice(node,
                burst->state == HL_BURST_OTHER_VERSION
                    ? "the other end speaks a newer version of the air interface; give it "
                      "--air-version 2, or run the same release on both"
                    : "bursts are heard but cannot be read: the signal is too weak or clipped, "
                      "or the other end has another --network-id or --prefix");
}

/* Call it with the lock held. Once posted, the notice outlasts any fade of the echoes. */
static void note_echoes(hl_node *node, const hl_heard_burst *burst)
{
    int *score = &node->receive->echo_score;
    if (burst->numerology->prefix_samples * 4 == burst->numerology->fft_size)
        return;
    if (burst->late_echo_share > HARMFUL_ECHO_SHARE)
        *score = *score + 1 >= ECHO_NOTICE_BURSTS ? ECHO_MEMORY_BURSTS : *score + 1;
    else
        *score = hl_max(*score - 1, 0);
    if (*score >= ECHO_NOTICE_BURSTS && !node->notice[0])
        (void)snprintf(
            node->notice, sizeof node->notice, "%s",
            "echoes outlast the cyclic prefix and limit the SINR; use --prefix 1/4 at both ends");
}

/* Call it with the lock held. A node that only listens, as in a replay, has nothing to say. */
static void note_version(hl_node *node)
{
    bool meets_version_1 = false;
    for (int index = 0; index < node->peer_count; index++)
        meets_version_1 |= node->peers[index].newest_version == 1;
    if (!meets_version_1 || node->air.version == 1 || node->counters.bursts_sent == 0 ||
        node->notice[0])
        return;
    char stand_in[HL_MCS_NAME_SIZE] = "";
    const hl_link_plan *plan = &node->settings.plan;
    if (!hl_mcs_in_version_1(plan->formats[0].mcs))
        hl_mcs_name(hl_mcs_for_version_1(plan->formats[0].mcs), stand_in);
    (void)snprintf(
        node->notice, sizeof node->notice,
        "the other end speaks only version 1 of the air interface, so this node does "
        "too%s%s%s",
        *stand_in ? "; that version lacks this --mcs, so it sends " : "", stand_in,
        hl_link_plan_has_version_1_schemes(plan) ? "" : "; parity-priority and j are ignored");
}

/* Call it with the lock held. */
static void note_cramped_frame(hl_node *node)
{
    if (node->grants.cramped_bursts == HL_CRAMPED_BURSTS && !node->notice[0])
        (void)snprintf(
            node->notice, sizeof node->notice, "%s",
            "the frame is too short for a block and full control, as the two ends differ; "
            "give both the same --mcs and --block-bits, or the base a longer --frame-ms");
}

static const hl_codebook_set *built_in_codebooks(hl_peer *peer, int tag, int tx_antennas)
{
    const hl_codebook *first = peer->codebooks.by_rank;
    if (first->tag != tag || first->antennas != tx_antennas)
        hl_codebook_set_init(&peer->codebooks, tag, tx_antennas);
    return &peer->codebooks;
}

/* The codebooks that the section uses or asks about, or NULL if none or if they are not known. */
static const hl_codebook_set *find_codebooks(hl_peer *peer, const hl_section *section,
                                             int tx_antennas)
{
    const hl_format *format = section->schedule.formats;
    const hl_format *end = format + section->schedule.format_count;
    while (format < end && !hl_scheme_is_precoded(format->scheme))
        format++;
    if (format == end)
        return section->requests.ranks_wanted
                   ? built_in_codebooks(peer, section->requests.codebook_tag, tx_antennas)
                   : NULL;
    if (format->codebook_tag < HL_CODEBOOK_FIRST_HASH)
        return built_in_codebooks(peer, format->codebook_tag, tx_antennas);
    const hl_codebook_set *own = &peer->node->receive->own_codebooks;
    if (hl_codebook_serves(hl_codebook_for(own, format), format))
        return own;
    post_notice(peer->node,
                "the other end precodes with a codebook from a file; give both ends the "
                "same --codebook file:PATH");
    return NULL;
}

static hl_heard_blocks describe_blocks(hl_peer *peer, const hl_heard_burst *burst,
                                       const hl_section *section)
{
    hl_node *node = peer->node;
    hl_effort effort = node->receive->effort;
    int count = section->schedule.block_count;
    return (hl_heard_blocks){
        .reception = burst->reception,
        .schedule = &section->schedule,
        .rows = burst->rows,
        .codebooks = find_codebooks(peer, section, burst->reception.csi->tx_antennas),
        .session = hl_section_session(burst->map->session, section->station, node->role->hears),
        .time_s = burst_time_s(node, burst),
        .skip_cancelling = effort >= HL_EFFORT_NO_CANCELLING,
        .max_iterations = effort < HL_EFFORT_FEW_ITERATIONS
                              ? node->air.max_iterations
                              : hl_min(node->air.max_iterations, FEW_ITERATIONS),
        .refuse_test_traffic = !hl_traffic_trusts_peer(peer->traffic),
        .max_blocks = effort == HL_EFFORT_CONTROL_ONLY      ? 0
                      : effort == HL_EFFORT_HALF_THE_BLOCKS ? count / 2
                                                            : count,
    };
}

static bool wants_rank(const hl_section *section, int streams)
{
    const hl_schedule *schedule = &section->schedule;
    for (int index = 0; index < schedule->format_count; index++)
        if (hl_scheme_is_precoded(schedule->formats[index].scheme) &&
            schedule->formats[index].streams == streams)
            return true;
    return section->requests.ranks_wanted >> (streams - 1) & 1;
}

/* Measures the channel for the next feedback: the CQI, the PMI, and whether to pair symbols. */
static void assess_channel(hl_peer *peer, const hl_heard_burst *burst,
                           const hl_heard_blocks *blocks, const hl_section *section,
                           hl_requests *requests)
{
    hl_isa isa = peer->node->isa;
    int columns = burst->numerology->columns;
    int last_symbol = burst->header.symbols - 1;
    /* A pulse on the symbol that is judged says nothing about the next burst. */
    hl_csi csi = *burst->reception.csi;
    csi.symbol_weights = NULL;
    hl_reception reception = {burst->reception.grid, &csi};
    hl_fading_meter_update(&peer->fading, &csi, columns, burst->header.symbols, blocks->time_s,
                           burst->doppler_hz);
    requests->pairs_asked =
        hl_should_ask_for_pairs(hl_fading_meter_doppler_hz(&peer->fading), requests->pairs_asked);
    hl_cqi_detail detail = section->requests.quality_wanted;
    float most_bits = burst->map->version >= 2 ? USEFUL_BITS_256QAM : USEFUL_BITS_64QAM;
    requests->quality = detail == HL_CQI_NONE ? (hl_cqi){0}
                                              : hl_cqi_measure(isa, reception, columns, last_symbol,
                                                               &peer->fading, most_bits);
    if (detail != HL_CQI_SUBBANDS)
        requests->quality.subbands = 0;
    /* The precoders outlast a pause in the blocks, so that the next ones have some. */
    if (blocks->codebooks || section->schedule.block_count > 0)
        requests->band_precoders = (hl_band_precoders){0};
    for (int rank = 0; rank < HL_MAX_STREAMS && blocks->codebooks; rank++) {
        const hl_codebook *codebook = &blocks->codebooks->by_rank[rank];
        if (codebook->count > 0 && wants_rank(section, rank + 1))
            requests->band_precoders.by_rank[rank] =
                hl_cqi_add_precoded(&requests->quality, isa, reception, columns, last_symbol,
                                    codebook, &peer->precoder_history, most_bits);
    }
}

static void take_blocks(hl_peer *peer, const hl_heard_burst *burst, const hl_section *section,
                        hl_requests requests)
{
    hl_node *node = peer->node;
    hl_heard_blocks blocks = describe_blocks(peer, burst, section);
    hl_scope_tap_channel(&node->scope, node->isa, burst, &section->schedule);
    hl_harq_receiver_take(peer->receiver, &blocks, node->receive->verdicts);
    assess_channel(peer, burst, &blocks, section, &requests);

    pthread_mutex_lock(&node->lock);
    peer->own_requests = requests;
    peer->figures.doppler_hz = hl_fading_meter_doppler_hz(&peer->fading);
    node->counters.shed_blocks += (uint64_t)(section->schedule.block_count - blocks.max_blocks);
    peer->heard = *hl_harq_receiver_tally(peer->receiver);
    node->role->report(peer, (hl_burst_report){burst->map->burst_number, blocks.max_blocks},
                       node->receive->verdicts, &section->schedule);
    if (node->scope.capturing) {
        node->scope.shown = node->scope.trace;
        node->scope.wanted = false;
    }
    pthread_mutex_unlock(&node->lock);
}

static void take_burst(void *context, const hl_heard_burst *burst)
{
    hl_node *node = context;
    if (burst->state != HL_BURST_READ) {
        note_unreadable(node, burst);
        return;
    }
    node->receive->unreadable_bursts = 0;
    hl_section *section = NULL;
    hl_requests requests = {0};
    /* Feedback goes first: the next burst may be built while the blocks are being decoded. */
    pthread_mutex_lock(&node->lock);
    hl_peer *peer =
        hl_track_burst(node, node->receive->subchannel, burst, burst_time_s(node, burst), &section);
    if (peer) {
        note_echoes(node, burst);
        note_version(node);
        note_cramped_frame(node);
        requests = peer->own_requests;
        if (section && node->role->read_feedback)
            node->role->read_feedback(peer, section);
    }
    hl_receiver_kind kind = node->settings.receiver;
    node->scope.capturing = node->scope.wanted;
    pthread_mutex_unlock(&node->lock);

    if (peer && section) {
        hl_harq_receiver_set_kind(peer->receiver, kind);
        take_blocks(peer, burst, section, requests);
    }
}

/* Runs once a frame, whether or not anything is heard. */
static void run_timers(hl_node *node)
{
    double longest_s[HL_MAX_STATIONS] = {0};
    pthread_mutex_lock(&node->lock);
    hl_track_silence(node);
    const hl_duplex *frames = node->duplex.frames;
    for (int index = 0; frames->aim_reader && index < node->receive->reader_count; index++)
        frames->aim_reader(node, node->receive->readers[index]);
    for (int index = 0; index < node->peer_count; index++) {
        hl_peer *peer = &node->peers[index];
        longest_s[index] =
            node->air.max_transmissions * hl_duplex_in_force(node)->retransmission_s(peer);
        if (node->counters.reset_receivers)
            peer->heard = *hl_harq_receiver_tally(peer->receiver) = (hl_tally){0};
    }
    node->counters.reset_receivers = false;
    double air_time_s = node->time.listened_s + node->time.spoken_s;
    node->receive->next_timers_samples =
        node->receive->heard_samples + hl_frame_samples(&node->shape.numerology, node->frame.ticks);
    pthread_mutex_unlock(&node->lock);

    for (int index = 0; index < node->peer_count; index++)
        hl_traffic_advance(node->peers[index].traffic, air_time_s, longest_s[index]);
}

void hl_node_receive(hl_node *node, const float complex *const *samples, int count,
                     int64_t time_samples, hl_effort effort)
{
    hl_receive_side *receive = node->receive;
    receive->effort = effort;
    receive->clock_offset_samples = receive->heard_samples - time_samples;
    receive->heard_samples += count;
    pthread_mutex_lock(&node->lock);
    node->time.listened_s = (double)receive->heard_samples / node->shape.numerology.sample_rate_hz;
    pthread_mutex_unlock(&node->lock);

    for (receive->subchannel = 0; receive->subchannel < receive->reader_count;
         receive->subchannel++)
        hl_burst_reader_execute(receive->readers[receive->subchannel], samples, count, time_samples,
                                take_burst, node);
    if (receive->heard_samples >= receive->next_timers_samples)
        run_timers(node);
}
