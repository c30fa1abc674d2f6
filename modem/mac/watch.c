/* What a node shows of itself to those who watch: block events, and a look at the signal. */
#include <string.h>

#include "modem/mac/state.h"

void hl_node_log_event(hl_peer *peer, const hl_format *format, uint32_t sequence, int number,
                       int outcome, bool sent_here)
{
    hl_node *node = peer->node;
    hl_node_shared *shared = &node->shared;
    bool is_station = node->role == HL_ROLE_STATION;
    shared->events[shared->events_written++ % HL_EVENT_CAPACITY] = (hl_block_event){
        .time_s = shared->listened_s + shared->spoken_s,
        .sequence = sequence,
        .scheme = format->scheme,
        .station = (uint8_t)(is_station ? shared->number : peer->index + 1),
        .number = (uint8_t)(number + hl_format_bundle(format)),
        .outcome = (uint8_t)outcome,
        .uplink = is_station == sent_here,
        .sent_here = sent_here,
    };
}

int hl_node_take_events(hl_node *node, hl_block_event *events, int capacity, uint64_t *lost)
{
    hl_node_shared *shared = &node->shared;
    int count = 0;
    pthread_mutex_lock(&node->lock);
    uint64_t waiting = shared->events_written - shared->events_taken;
    *lost = waiting > HL_EVENT_CAPACITY ? waiting - HL_EVENT_CAPACITY : 0;
    shared->events_taken += *lost;
    while (count < capacity && shared->events_taken < shared->events_written)
        events[count++] = shared->events[shared->events_taken++ % HL_EVENT_CAPACITY];
    pthread_mutex_unlock(&node->lock);
    return count;
}

void hl_node_look_at_symbols(void *peer, const hl_format *format, int number,
                             const hl_estimates *estimates)
{
    hl_receive_side *receive = &((hl_peer *)peer)->node->receive;
    if (!receive->looking)
        return;
    hl_scope *scope = &receive->scope;
    int *taken = &receive->points_taken[number];
    int count = hl_min(hl_format_vectors(format) * format->streams * HL_ROW_LANES,
                       HL_SCOPE_POINTS - *taken);
    for (int point = 0; point < count; point++) {
        const hl_symbols *symbols = &estimates[point / HL_ROW_LANES].value;
        scope->points[number][(*taken)++] =
            hl_complex(symbols->re[point % HL_ROW_LANES], symbols->im[point % HL_ROW_LANES]);
    }
    scope->point_count[number] = hl_max(scope->point_count[number], *taken);
    scope->bits_per_symbol = format->mcs.bits_per_symbol;
}

void hl_node_look_at_channel(hl_node *node, const hl_heard_burst *burst,
                             const hl_schedule *schedule)
{
    hl_scope *scope = &node->receive.scope;
    const hl_csi *csi = burst->reception.csi;
    int streams = hl_min(csi->tx_antennas,
                         schedule->block_count ? schedule->formats[0].streams : csi->rx_antennas);
    memset(node->receive.points_taken, 0, sizeof node->receive.points_taken);
    scope->columns = burst->numerology->columns;
    hl_column_capacities(node->isa, burst->reception, scope->columns, 0, streams, scope->sinr_db);
    for (int column = 0; column < scope->columns; column++) {
        float received = 0;
        float noise = 0;
        for (int rx = 0; rx < csi->rx_antennas; rx++) {
            noise += 1 / csi->noise_weight[rx][column];
            for (int tx = 0; tx < csi->tx_antennas; tx++)
                received +=
                    hl_power_of(hl_csi_gain(csi, rx, tx, 0,
                                            column * HL_RB_SUBCARRIERS + HL_RB_SUBCARRIERS / 2)) /
                    (float)csi->tx_antennas;
        }
        scope->received_db[column] = 10 * log10f((received + noise) / (float)csi->rx_antennas);
        scope->noise_db[column] = 10 * log10f(noise / (float)csi->rx_antennas);
        scope->sinr_db[column] = hl_capacity_to_db(scope->sinr_db[column]);
    }
}

void hl_node_get_scope(hl_node *node, hl_scope *scope)
{
    pthread_mutex_lock(&node->lock);
    *scope = node->shared.scope;
    node->shared.scope_wanted = true;
    pthread_mutex_unlock(&node->lock);
}
