#include "modem/mac/node.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "modem/mac/state.h"
#include "radio/host.h"

#define MAX_CARRIER_ERROR 110e-6 /* two crystals, each 50 ppm off, and Doppler */
#define MIN_CARRIER_SEARCH_HZ 50e3
#define SUBCHANNEL_SEARCH_HZ 15e3 /* stations that share a band correct their own carriers */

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
    hl_node_log_event(peer, format, sequence, number, outcome, true);
}

static bool check_live_limits(const hl_link_plan *plan, hl_error *error)
{
    const hl_format *format = &plan->formats[0];
    if (plan->format_count > HL_MAX_SCHEMES)
        return hl_refuse(error, "a live link compares at most %d schemes; list fewer, or use sweep",
                         HL_MAX_SCHEMES);
    if (plan->receiver_count > 1)
        return hl_refuse(error,
                         "a live link runs one receiver; name one, or compare them with sweep");
    if (format->mcs.rate == HL_RATE_UNCODED)
        return hl_refuse(error, "only sweep runs uncoded; give --mcs a code rate, as in qpsk-1/2");
    return true;
}

/* The frame must hold the automatic MCS's first choice, which has one stream if it may. */
static void assume_first_choice(hl_link_plan *plan, hl_automatic automatic)
{
    hl_adaptation adaptation;
    hl_adaptation_reset(&adaptation, plan, automatic);
    for (int index = 0; index < plan->format_count; index++)
        plan->formats[index] = adaptation.formats[index];
}

static bool has_fixed_streams(const hl_link_plan *plan)
{
    for (int index = 0; index < plan->format_count; index++)
        if (plan->formats[index].scheme.space >= HL_SPACE_STTD)
            return true;
    return false;
}

static bool plan_settings(const hl_air_config *asked, hl_role role, hl_node_settings *settings,
                          hl_error *error)
{
    hl_air_config air = *asked;
    hl_automatic *automatic = &settings->automatic;
    *automatic = (hl_automatic){.mcs = !strcasecmp(air.mcs, "auto"),
                                .scheme = !strcasecmp(air.schemes, "auto")};
    /* Stand-ins that every scheme accepts; adaptation replaces them. */
    if (automatic->mcs)
        (void)snprintf(air.mcs, sizeof air.mcs, "16qam-1/2");
    if (automatic->scheme)
        (void)snprintf(air.schemes, sizeof air.schemes, "chase");
    /* Stations can have their best sub-bands only if their blocks keep to them. */
    if (air.stations > 1 && air.spread == HL_SPREAD_AUTO && !automatic->mcs && air.bundle < 4 &&
        role == HL_ROLE_BASE)
        air.spread = HL_SPREAD_LOCALIZED;

    hl_link_plan plans[2];
    if (!hl_link_plan_init(&plans[HL_DOWNLINK], &air, HL_DOWNLINK, error) ||
        !hl_link_plan_init(&plans[HL_UPLINK], &air, HL_UPLINK, error) ||
        !check_live_limits(&plans[HL_DOWNLINK], error))
        return false;
    automatic->streams =
        automatic->mcs && air.streams == 0 && !has_fixed_streams(&plans[HL_DOWNLINK]);
    settings->plan = plans[role == HL_ROLE_STATION ? HL_UPLINK : HL_DOWNLINK];
    settings->receiver = plans[HL_DOWNLINK].receivers[0];
    assume_first_choice(&plans[HL_DOWNLINK], *automatic);
    assume_first_choice(&plans[HL_UPLINK], *automatic);
    return hl_budget_frame(&air, &plans[HL_DOWNLINK],
                           role == HL_ROLE_LOOPBACK ? NULL : &plans[HL_UPLINK], &settings->budget,
                           error);
}

static void describe_shape(hl_node *node)
{
    const hl_node_settings *settings = &node->shared.settings;
    const hl_link_plan *plan = &settings->plan;
    const hl_numerology *numerology = &plan->numerology;
    node->shape = (hl_node_shape){
        .numerology = *numerology,
        .tx_antennas = plan->tx_antennas,
        .rx_antennas = node->role == HL_ROLE_LOOPBACK ? plan->rx_antennas : plan->tx_antennas,
        /* The frames of a turn carry their own gap. */
        .max_burst_samples = hl_burst_samples(numerology, numerology->max_subframes + 1),
        .streams = plan->streams,
        .block_bits = hl_format_block_bits(&plan->formats[0]),
        .mcs = "auto",
    };
    if (!settings->automatic.mcs)
        hl_mcs_name(plan->formats[0].mcs, node->shape.mcs);
    (void)snprintf(node->shape.receiver, sizeof node->shape.receiver, "%s",
                   hl_receiver_name(settings->receiver));
}

/* Two round trips in which every block fails, and more for the narrow profiles of long turns. */
static size_t soft_memory_bytes(const hl_node *node)
{
    int kilobytes =
        48 * node->shape.numerology.columns * node->shape.rx_antennas * node->shape.rx_antennas;
    return (size_t)(hl_clamp(kilobytes, 24 << 10, 32 << 10) / node->peer_count) << 10;
}

static bool create_peer(hl_node *node, int index, hl_traffic *traffic)
{
    hl_peer *peer = &node->peers[index];
    peer->node = node;
    peer->index = index;
    peer->traffic = traffic;
    peer->sender = hl_harq_sender_create(&(hl_harq_sender_settings){
        .session = hl_section_session(node->session, index,
                                      node->role == HL_ROLE_STATION ? HL_UPLINK : HL_DOWNLINK),
        .fetch = fetch_payload,
        .settle = settle_payload,
        .observe = observe_outcome,
        .context = peer});
    peer->receiver = hl_harq_receiver_create(
        &(hl_harq_receiver_settings){.isa = node->isa,
                                     .executor = node->executor,
                                     .lender = index > 0 ? node->peers[0].receiver : NULL,
                                     .kind = node->shared.settings.receiver,
                                     .soft_memory_bytes = soft_memory_bytes(node),
                                     .deliver = deliver_payload,
                                     .observe = hl_node_look_at_symbols,
                                     .context = peer});
    hl_adaptation_reset(&peer->adaptation, &node->shared.settings.plan,
                        node->shared.settings.automatic);
    return peer->sender && peer->receiver;
}

static bool create_listeners(hl_node *node, double frequency_hz)
{
    const hl_numerology *band = &node->shape.numerology;
    int count = node->role == HL_ROLE_BASE ? 1 << node->shared.frame.subchannels_log2 : 1;
    for (int index = 0; index < count; index++) {
        hl_burst_reader_settings settings = {
            .numerology = hl_subchannel_numerology(band, count),
            .direction = node->role == HL_ROLE_BASE ? HL_UPLINK : HL_DOWNLINK,
            .rx_antennas = node->shape.rx_antennas,
            .network_id = node->air.network_id,
            .centre_subcarrier = hl_subchannel_centre(band, count, index),
            .max_offset_hz = count > 1
                                 ? SUBCHANNEL_SEARCH_HZ
                                 : fmax(MAX_CARRIER_ERROR * frequency_hz, MIN_CARRIER_SEARCH_HZ),
            .cancel_ici = node->air.ici_cancel,
            .isa = node->isa,
            .executor = node->executor,
        };
        hl_burst_reader *reader = hl_burst_reader_create(&settings);
        if (!reader)
            return false;
        node->receive.listeners[node->receive.listener_count++] =
            (hl_listener){node, index, reader};
    }
    return true;
}

/* A station learns only from the base how wide its part of the band is. */
static bool create_writers(hl_node *node)
{
    const hl_numerology *band = &node->shape.numerology;
    bool is_station = node->role == HL_ROLE_STATION;
    hl_speaker speaker = {node->air.network_id, is_station ? HL_UPLINK : HL_DOWNLINK,
                          node->shape.tx_antennas};
    for (int width = 0; width <= (is_station ? HL_MAX_SUBCHANNELS_LOG2 : 0) &&
                        band->columns >> width >= HL_MIN_COLUMNS;
         width++) {
        hl_numerology part = hl_subchannel_numerology(band, 1 << width);
        node->transmit.writers[width] = hl_burst_writer_create(&part, speaker, node->isa);
        if (!node->transmit.writers[width])
            return false;
    }
    return true;
}

static bool create_parts(hl_node *node, double frequency_hz, hl_traffic *const *traffics)
{
    int peer_count = node->role == HL_ROLE_BASE ? hl_max(node->air.stations, 1) : 1;
    node->peers = hl_allocate((size_t)peer_count, sizeof *node->peers);
    if (!node->peers)
        return false;
    node->peer_count = peer_count;
    for (int index = 0; index < peer_count; index++)
        if (!create_peer(node, index, traffics[index]))
            return false;
    return create_listeners(node, frequency_hz) && create_writers(node);
}

static bool init_node(hl_node *node, double frequency_hz, hl_traffic *const *traffics,
                      hl_error *error)
{
    hl_node_shared *shared = &node->shared;
    if (!plan_settings(&node->air, node->role, &shared->settings, error))
        return false;
    describe_shape(node);
    int least_bits = 8 * hl_traffic_min_payload_bytes(traffics[0]) + HL_DATA_CRC_BITS;
    if (node->shape.block_bits < least_bits)
        return hl_refuse(
            error,
            "a block of %d bits has no room for data beside its checks and header; this "
            "link needs --block-bits %d or more",
            node->shape.block_bits, least_bits);
    shared->frame = shared->settings.budget.timing;
    hl_share_init(&shared->share, &shared->settings.budget, node->air.uplink_share > 0);
    hl_turns_init(&shared->turns, node->role != HL_ROLE_STATION);
    node->receive.file_codebook = shared->settings.plan.codebook;
    return create_parts(node, frequency_hz, traffics) || hl_fail(error, "out of memory");
}

hl_node *hl_node_create(const hl_node_setup *setup, hl_error *error)
{
    const hl_config *config = setup->config;
    uint32_t session = setup->session;
    hl_node *node = hl_allocate(1, sizeof *node);
    if (!node) {
        hl_fail(error, "out of memory");
        return NULL;
    }
    node->role = setup->role;
    node->executor = setup->executor;
    node->air = config->air;
    node->isa = config->isa;
    node->session = (session ^ session >> HL_SESSION_BITS) & ((1U << HL_SESSION_BITS) - 1);
    node->receive.random.state = hl_seed_derive(config->seed, session);
    hl_lock_init(&node->lock);
    if (!init_node(node, setup->frequency_hz, setup->traffics, error)) {
        hl_node_destroy(node);
        return NULL;
    }
    return node;
}

void hl_node_destroy(hl_node *node)
{
    if (!node)
        return;
    for (int width = 0; width < HL_COUNT(node->transmit.writers); width++)
        hl_burst_writer_destroy(node->transmit.writers[width]);
    for (int index = 0; index < node->receive.listener_count; index++)
        hl_burst_reader_destroy(node->receive.listeners[index].reader);
    for (int index = 0; index < node->peer_count; index++) {
        hl_harq_sender_destroy(node->peers[index].sender);
        hl_harq_receiver_destroy(node->peers[index].receiver);
    }
    free(node->peers);
    pthread_mutex_destroy(&node->lock);
    free(node);
}

const hl_node_shape *hl_node_get_shape(const hl_node *node)
{
    return &node->shape;
}

int hl_node_frame_samples(hl_node *node)
{
    pthread_mutex_lock(&node->lock);
    int ticks = node->shared.frame.ticks;
    pthread_mutex_unlock(&node->lock);
    return hl_frame_samples(&node->shape.numerology, ticks);
}

void hl_node_limit_rows(hl_node *node, double row_share)
{
    int steps = (int)lround((1 - row_share) * HL_SHED_STEPS);
    atomic_store(&node->shed_steps, hl_clamp(steps, 0, HL_SHED_STEPS - 1));
}

void hl_node_listen_as(hl_node *node, int number)
{
    node->receive.listen_as = number;
}

bool hl_node_change(hl_node *node, const hl_air_config *air, hl_error *error)
{
    hl_air_config changed = node->air;
    (void)snprintf(changed.schemes, sizeof changed.schemes, "%s", air->schemes);
    (void)snprintf(changed.receivers, sizeof changed.receivers, "%s", air->receivers);
    (void)snprintf(changed.mcs, sizeof changed.mcs, "%s", air->mcs);
    changed.streams = air->streams;
    changed.max_transmissions = air->max_transmissions;
    changed.bundle = air->bundle;
    pthread_mutex_lock(&node->lock);
    changed.frame_ms = (double)node->shared.settings.budget.timing.ticks / HL_FRAME_TICKS_PER_MS;
    pthread_mutex_unlock(&node->lock);
    hl_node_settings settings;
    if (!plan_settings(&changed, node->role, &settings, error))
        return false;

    pthread_mutex_lock(&node->lock);
    node->shared.settings = settings;
    node->shared.share.budget = settings.budget;
    for (int index = 0; index < node->peer_count; index++)
        hl_adaptation_reset(&node->peers[index].adaptation, &settings.plan, settings.automatic);
    pthread_mutex_unlock(&node->lock);
    return true;
}
