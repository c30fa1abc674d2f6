#include "modem/node.h"

#include <stdio.h>
#include <stdlib.h>

#include "modem/frame/budget.h"
#include "modem/node/state.h"

#define MAX_CARRIER_ERROR 110e-6 /* two crystals, each 50 ppm off, and Doppler */
#define MIN_CARRIER_SEARCH_HZ 50e3

static hl_payload_kind fetch_payload(void *context, uint8_t *payload, int size, uint32_t *ticket)
{
    hl_traffic *traffic = context;
    if (hl_traffic_next_payload(traffic, payload, (size_t)size, ticket))
        return HL_PAYLOAD_DATA;
    return hl_traffic_has_source(traffic) ? HL_PAYLOAD_NONE : HL_PAYLOAD_TEST;
}

static void settle_payload(void *context, uint32_t ticket, bool acked)
{
    hl_traffic_settle(context, ticket, acked);
}

static void deliver_payload(void *context, const uint8_t *payload, int size)
{
    hl_traffic_deliver(context, payload, (size_t)size);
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
    if (hl_format_payload_bytes(format) < HL_MIN_TRAFFIC_PAYLOAD_BYTES)
        return hl_refuse(
            error,
            "a block of %d bits has no room for data beside its CRC and header; a live "
            "link needs --block-bits %d or more",
            hl_format_block_bits(format), 8 * HL_MIN_TRAFFIC_PAYLOAD_BYTES + HL_DATA_CRC_BITS);
    return true;
}

static bool plan_node(hl_node *node, hl_error *error)
{
    hl_link_plan downlink;
    hl_link_plan uplink;
    if (!hl_link_plan_init(&downlink, &node->air, HL_DOWNLINK, error) ||
        !hl_link_plan_init(&uplink, &node->air, HL_UPLINK, error) ||
        !check_live_limits(&downlink, error) ||
        !hl_budget_frame(&node->air, &downlink, node->role == HL_ROLE_LOOPBACK ? NULL : &uplink,
                         &node->shared.frame, error))
        return false;
    node->plan = node->role == HL_ROLE_STATION ? uplink : downlink;
    node->receiver_kind = downlink.receivers[0];
    node->strength = hl_budget_strength(&node->plan);

    const hl_numerology *numerology = &downlink.numerology;
    node->shape = (hl_node_shape){
        .numerology = *numerology,
        .tx_antennas = node->plan.tx_antennas,
        .rx_antennas = node->role == HL_ROLE_BASE ? uplink.rx_antennas : downlink.rx_antennas,
        .max_burst_samples = hl_burst_samples(
            numerology, node->role == HL_ROLE_STATION ? numerology->max_subframes
                                                      : node->shared.frame.downlink_subframes),
        .streams = downlink.streams,
        .block_bits = hl_format_block_bits(&downlink.formats[0]),
    };
    hl_mcs_name(downlink.formats[0].mcs, node->shape.mcs);
    (void)snprintf(node->shape.receiver, sizeof node->shape.receiver, "%s",
                   hl_receiver_name(node->receiver_kind));
    return true;
}

/* About ten frames in which every block fails. */
static size_t soft_memory_bytes(const hl_node_shape *shape)
{
    int kilobytes = 48 * shape->numerology.columns * shape->tx_antennas * shape->rx_antennas;
    return (size_t)hl_clamp(kilobytes, 16 << 10, 64 << 10) << 10;
}

static bool create_parts(hl_node *node, double frequency_hz)
{
    const hl_node_shape *shape = &node->shape;
    hl_speaker speaker = {node->air.network_id,
                          node->role == HL_ROLE_STATION ? HL_UPLINK : HL_DOWNLINK,
                          shape->tx_antennas};
    node->transmit.writer = hl_burst_writer_create(&shape->numerology, speaker, node->isa);
    node->shared.sender =
        hl_harq_sender_create(&(hl_harq_sender_settings){.session = node->session,
                                                         .fetch = fetch_payload,
                                                         .settle = settle_payload,
                                                         .context = node->traffic});
    node->receive.reader = hl_burst_reader_create(&(hl_burst_reader_settings){
        .numerology = shape->numerology,
        .direction = node->role == HL_ROLE_BASE ? HL_UPLINK : HL_DOWNLINK,
        .rx_antennas = shape->rx_antennas,
        .network_id = node->air.network_id,
        .max_offset_hz = fmax(MAX_CARRIER_ERROR * frequency_hz, MIN_CARRIER_SEARCH_HZ),
        .cancel_ici = node->air.ici_cancel,
        .isa = node->isa});
    node->receive.harq = hl_harq_receiver_create(
        &(hl_harq_receiver_settings){.isa = node->isa,
                                     .kind = node->receiver_kind,
                                     .soft_memory_bytes = soft_memory_bytes(shape),
                                     .deliver = deliver_payload,
                                     .context = node->traffic});
    return node->transmit.writer && node->shared.sender && node->receive.reader &&
           node->receive.harq;
}

static void init_lock(pthread_mutex_t *lock)
{
    /* The dashboard takes it too, and must not hold up a real-time thread for long. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

hl_node *hl_node_create(const hl_config *config, hl_role role, double frequency_hz,
                        uint32_t session, hl_traffic *traffic, hl_error *error)
{
    hl_node *node = hl_allocate(1, sizeof *node);
    if (!node) {
        hl_fail(error, "out of memory");
        return NULL;
    }
    node->role = role;
    node->air = config->air;
    node->isa = config->isa;
    node->session = (session ^ session >> HL_SESSION_BITS) & ((1U << HL_SESSION_BITS) - 1);
    node->traffic = traffic;
    init_lock(&node->lock);
    if (!plan_node(node, error) ||
        !(create_parts(node, frequency_hz) || hl_fail(error, "out of memory"))) {
        hl_node_destroy(node);
        return NULL;
    }
    node->receive.impairment.state = hl_seed_derive(config->seed, role);
    node->receive.requests.strength = node->strength;
    node->shared.own_requests = node->receive.requests;
    hl_node_status *status = &node->shared.status;
    status->carrier_offset_hz = status->clock_offset_ppm = status->snr_db = status->doppler_hz =
        NAN;
    return node;
}

void hl_node_destroy(hl_node *node)
{
    if (!node)
        return;
    hl_burst_writer_destroy(node->transmit.writer);
    hl_harq_sender_destroy(node->shared.sender);
    hl_burst_reader_destroy(node->receive.reader);
    hl_harq_receiver_destroy(node->receive.harq);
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
