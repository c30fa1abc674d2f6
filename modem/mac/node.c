#include "modem/mac/node.h"

#include <stdio.h>
#include <stdlib.h>

#include "modem/mac/state.h"
#include "radio/host.h"

static const hl_role_ops *const roles[] = {[HL_ROLE_BASE] = &hl_base_role,
                                           [HL_ROLE_STATION] = &hl_station_role,
                                           [HL_ROLE_LOOPBACK] = &hl_loopback_role};
static const hl_role_ops *const one_way_roles[] = {
    [HL_ROLE_BASE] = &hl_broadcaster_role, [HL_ROLE_STATION] = &hl_listener_role};

static void describe_shape(hl_node *node)
{
    const hl_node_settings *settings = &node->settings;
    const hl_link_plan *plan = &settings->plan;
    const hl_numerology *numerology = &plan->numerology;
    node->shape = (hl_node_shape){
        .numerology = *numerology,
        .tx_antennas = plan->tx_antennas,
        .rx_antennas = node->role->hears_itself ? plan->rx_antennas : plan->tx_antennas,
        .hears_nothing = node->role->hears_nothing,
        .sends_nothing = node->role->sends_nothing,
        .takes_turns = hl_role_is_two_way(node->role),
        /* The frames of a turn carry their own gap. */
        .max_burst_samples = hl_burst_samples(numerology, numerology->max_subframes + 1),
        .streams = plan->streams,
        .block_bits = hl_format_block_bits(&plan->formats[0]),
        .receiver = settings->receiver,
    };
    hl_mcs_name(node->air.mcs, node->shape.mcs);
}

static bool create_parts(hl_node *node, const hl_node_setup *setup)
{
    int peer_count = node->role->serves_stations ? hl_max(node->air.stations, 1) : 1;
    node->peers = hl_allocate((size_t)peer_count, sizeof *node->peers);
    if (!node->peers)
        return false;
    node->peer_count = peer_count;
    for (int index = 0; index < peer_count; index++)
        if (!hl_peer_init(&node->peers[index], node, index, setup))
            return false;
    return hl_receive_side_create(node, setup) && hl_transmit_side_create(node);
}

static bool init_node(hl_node *node, const hl_node_setup *setup, hl_error *error)
{
    int least_bits = 8 * hl_traffic_min_payload_bytes(setup->traffics[0]) + HL_DATA_CRC_BITS;
    /* This comes first, since a map of so many small blocks would seem to fit no burst. */
    if (node->air.block_bits > 0 && node->air.block_bits < least_bits)
        return hl_refuse(
            error,
            "a block of %d bits has no room for data beside its checks and header; this "
            "link needs --block-bits %d or more",
            node->air.block_bits, least_bits);
    if (!hl_node_settings_plan(&node->settings, &node->air, node->role, error))
        return false;
    describe_shape(node);
    node->frame = node->settings.budget.timing;
    hl_duplex_init(node, setup);
    return create_parts(node, setup) || hl_fail(error, "out of memory");
}

hl_node *hl_node_create(const hl_node_setup *setup, hl_error *error)
{
    const hl_config *config = setup->config;
    uint32_t session = setup->session;
    if (config->air.one_way && setup->role == HL_ROLE_LOOPBACK) {
        hl_refuse(error, "a loopback has its feedback at hand; drop --one-way");
        return NULL;
    }
    hl_node *node = hl_allocate(1, sizeof *node);
    if (!node) {
        hl_fail(error, "out of memory");
        return NULL;
    }
    node->role = (config->air.one_way ? one_way_roles : roles)[setup->role];
    node->air = config->air;
    node->isa = config->isa;
    node->session = (session ^ session >> HL_SESSION_BITS) & ((1U << HL_SESSION_BITS) - 1);
    node->joining.session = node->session;
    node->random.state = hl_seed_derive(config->seed, session);
    hl_lock_init(&node->lock);
    if (!init_node(node, setup, error)) {
        hl_node_destroy(node);
        return NULL;
    }
    return node;
}

void hl_node_destroy(hl_node *node)
{
    if (!node)
        return;
    hl_transmit_side_destroy(node->transmit);
    hl_receive_side_destroy(node->receive);
    for (int index = 0; index < node->peer_count; index++)
        hl_peer_release(&node->peers[index]);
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
    int ticks = node->frame.ticks;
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
    node->joining.listen_as = number;
}

bool hl_node_change(hl_node *node, const hl_air_config *air, hl_error *error)
{
    hl_air_config changed = node->air;
    changed.schemes = air->schemes;
    changed.receivers = air->receivers;
    changed.mcs = air->mcs;
    changed.streams = air->streams;
    changed.max_transmissions = air->max_transmissions;
    changed.bundle = air->bundle;
    pthread_mutex_lock(&node->lock);
    changed.frame_ms = (double)node->settings.budget.timing.ticks / HL_FRAME_TICKS_PER_MS;
    pthread_mutex_unlock(&node->lock);
    hl_node_settings settings;
    if (!hl_node_settings_plan(&settings, &changed, node->role, error))
        return false;

    pthread_mutex_lock(&node->lock);
    node->settings = settings;
    for (int index = 0; index < node->peer_count; index++)
        hl_adaptation_reset(&node->peers[index].adaptation, &settings.plan, settings.automatic);
    pthread_mutex_unlock(&node->lock);
    return true;
}
