#include "modem/mac/monitor.h"

#include <string.h>

#include "modem/mac/state.h"

int hl_node_take_events(hl_node *node, hl_block_event *events, int capacity, uint64_t *lost)
{
    hl_event_log *log = &node->events;
    int count = 0;
    pthread_mutex_lock(&node->lock);
    uint64_t waiting = log->written - log->taken;
    *lost = waiting > HL_EVENT_CAPACITY ? waiting - HL_EVENT_CAPACITY : 0;
    log->taken += *lost;
    while (count < capacity && log->taken < log->written)
        events[count++] = log->ring[log->taken++ % HL_EVENT_CAPACITY];
    pthread_mutex_unlock(&node->lock);
    return count;
}

void hl_scope_tap_symbols(hl_scope_tap *tap, const hl_format *format, int number,
                          const hl_estimates *estimates)
{
    if (!tap->capturing)
        return;
    hl_scope *scope = &tap->trace;
    int *taken = &tap->points_taken[number];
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

void hl_scope_tap_channel(hl_scope_tap *tap, hl_isa isa, const hl_heard_burst *burst,
                          const hl_schedule *schedule)
{
    if (!tap->capturing)
        return;
    hl_scope *scope = &tap->trace;
    const hl_csi *csi = burst->reception.csi;
    int streams = hl_min(csi->tx_antennas,
                         schedule->block_count ? schedule->formats[0].streams : csi->rx_antennas);
    memset(tap->points_taken, 0, sizeof tap->points_taken);
    scope->columns = burst->numerology->columns;
    hl_column_capacities(isa, burst->reception, scope->columns, 0, streams, scope->sinr_db);
    for (int column = 0; column < scope->columns; column++)
        scope->sinr_db[column] = hl_capacity_to_db(scope->sinr_db[column]);
}

void hl_node_get_scope(hl_node *node, hl_scope *scope)
{
    pthread_mutex_lock(&node->lock);
    *scope = node->scope.shown;
    node->scope.wanted = true;
    pthread_mutex_unlock(&node->lock);
}

hl_traffic *hl_node_traffic(const hl_node *node, int index)
{
    return index < node->peer_count ? node->peers[index].traffic : NULL;
}
