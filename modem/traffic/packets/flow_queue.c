#include "modem/traffic/packets/flow_queue.h"

#include <string.h>

enum { QUANTUM_BYTES = 1500, QUANTUM_CELLS = 6, REMEMBERED_INTERVALS = 16 };

/* CoDel's usual 5 ms is a single frame here, and radios that take turns need far more. */
static double target_s(const hl_traffic_timers *timers)
{
    return fmax(0.015, timers->harq_limit_s / 8);
}

static double interval_s(const hl_traffic_timers *timers)
{
    return fmax(0.1, timers->harq_limit_s / 2);
}

/* A hard limit on waiting: CoDel drops too slowly in an outage or if a source ignores loss. */
static double longest_wait_s(const hl_flow_queue *queue, const hl_traffic_timers *timers)
{
    return queue->max_delay_s > 0 ? queue->max_delay_s : fmax(1, 2 * timers->harq_limit_s);
}

/*
 * How long a queue may stand before the first drop. A burst takes longer to clear than its packets
 * wait, since more arrive meanwhile. After that, TCP in a tunnel is held down as any other.
 */
static double grace_s(const hl_flow_queue *queue, const hl_flow *flow,
                      const hl_traffic_timers *timers)
{
    return flow->is_patient ? 2 * fmax(1, longest_wait_s(queue, timers)) : interval_s(timers);
}

static void append(hl_flow_list *list, hl_flow *flow)
{
    flow->next = NULL;
    flow->is_listed = true;
    *(list->first ? &list->last->next : &list->first) = flow;
    list->last = flow;
}

static int cells_for(size_t size)
{
    return hl_max(hl_divide_up((int)size, HL_QUEUE_CELL_BYTES), 1);
}

/* Takes a flow's first packet out. It is dropped if `packet` is NULL. */
static size_t remove_first(hl_flow_queue *queue, hl_flow *flow, uint8_t *packet)
{
    size_t size = flow->first->packet_bytes;
    int cells = cells_for(size);
    for (int index = 0; index < cells; index++) {
        hl_queue_cell *cell = flow->first;
        size_t at = (size_t)index * HL_QUEUE_CELL_BYTES;
        if (packet)
            memcpy(packet + at, cell->bytes, hl_offset_min(size - at, HL_QUEUE_CELL_BYTES));
        flow->first = cell->next;
        cell->next = queue->spare;
        queue->spare = cell;
    }
    flow->cells -= cells;
    queue->cells_in_use -= cells;
    queue->packets--;
    queue->dropped += !packet;
    return size;
}

static hl_flow *larger_flow(hl_flow *largest, const hl_flow_list *list)
{
    for (hl_flow *flow = list->first; flow; flow = flow->next)
        if (flow->cells > largest->cells)
            largest = flow;
    return largest;
}

void hl_flow_queue_push(hl_flow_queue *queue, const hl_traffic_timers *timers, hl_flow_id id,
                        const uint8_t *packet, size_t size)
{
    hl_flow *flow = &queue->flows[id.hash % HL_QUEUE_FLOWS];
    flow->is_patient = id.is_patient;
    int cells = cells_for(size);
    while (queue->cells_in_use + cells > HL_QUEUE_CELLS)
        remove_first(queue, larger_flow(larger_flow(flow, &queue->fresh), &queue->busy), NULL);
    for (int index = 0; index < cells; index++) {
        hl_queue_cell *cell = queue->spare ? queue->spare : &queue->cells[queue->cells_ever_used++];
        queue->spare = cell->next;
        cell->next = NULL;
        cell->packet_bytes = size;
        cell->queued_s = timers->now_s;
        size_t at = (size_t)index * HL_QUEUE_CELL_BYTES;
        memcpy(cell->bytes, packet + at, hl_offset_min(size - at, HL_QUEUE_CELL_BYTES));
        *(flow->first ? &flow->last->next : &flow->first) = cell;
        flow->last = cell;
    }
    flow->cells += cells;
    queue->cells_in_use += cells;
    queue->packets++;
    if (!flow->is_listed) {
        flow->credit_bytes = QUANTUM_BYTES;
        append(&queue->fresh, flow);
    }
}

/* True once a flow's packets have waited longer than the target for the whole of its grace. */
static bool has_standing_queue(const hl_flow_queue *queue, hl_flow *flow,
                               const hl_traffic_timers *timers)
{
    bool was_above = flow->is_above_target;
    flow->is_above_target = timers->now_s - flow->first->queued_s >= target_s(timers) &&
                            flow->cells - cells_for(flow->first->packet_bytes) > QUANTUM_CELLS;
    if (flow->is_above_target && !was_above)
        flow->may_drop_s = timers->now_s + grace_s(queue, flow, timers);
    return flow->is_above_target && timers->now_s >= flow->may_drop_s;
}

static bool must_drop_first(const hl_flow_queue *queue, hl_flow *flow,
                            const hl_traffic_timers *timers)
{
    if (timers->now_s - flow->first->queued_s > longest_wait_s(queue, timers))
        return true;
    bool was_dropping = flow->is_dropping;
    flow->is_dropping = has_standing_queue(queue, flow, timers);
    if (!flow->is_dropping || (was_dropping && timers->now_s < flow->next_drop_s))
        return false;
    if (was_dropping) {
        flow->drops += flow->drops < INT32_MAX;
    } else {
        /* The rate that held the queue down a moment ago is the best guess. */
        bool is_recent =
            timers->now_s - flow->next_drop_s < REMEMBERED_INTERVALS * interval_s(timers);
        flow->drops = is_recent ? hl_max(flow->drops - flow->drops_at_start, 1) : 1;
        flow->drops_at_start = flow->drops;
        flow->next_drop_s = timers->now_s;
    }
    flow->next_drop_s += interval_s(timers) / sqrt(flow->drops);
    return true;
}

bool hl_flow_queue_pop(hl_flow_queue *queue, const hl_traffic_timers *timers,
                       uint8_t packet[HL_MAX_PACKET_BYTES], size_t *size)
{
    while (queue->fresh.first || queue->busy.first) {
        hl_flow_list *list = queue->fresh.first ? &queue->fresh : &queue->busy;
        hl_flow *flow = list->first;
        bool has_turn = flow->credit_bytes > 0;
        while (has_turn && flow->first && must_drop_first(queue, flow, timers))
            remove_first(queue, flow, NULL);
        if (has_turn && flow->first) {
            queue->delay_s = timers->now_s - flow->first->queued_s;
            *size = remove_first(queue, flow, packet);
            flow->credit_bytes -= (int)*size + HL_PACKET_PREFIX_BYTES;
            return true;
        }
        list->first = flow->next;
        flow->is_listed = false;
        flow->credit_bytes += has_turn ? 0 : QUANTUM_BYTES;
        /* A flow passes through the busy list even when empty, or it could go first for ever. */
        if (!has_turn || list == &queue->fresh)
            append(&queue->busy, flow);
    }
    return false;
}
