/*
 * Packets that wait for the air, managed as FQ-CoDel (RFC 8290): flows take turns, a flow that was
 * idle goes first, and one whose packets keep waiting too long loses some. A flow that
 * does not slow down for a loss, such as video, is given time to clear its bursts first. No
 * threads, clocks or I/O.
 */
#ifndef HL_MODEM_TRAFFIC_PACKETS_FLOW_QUEUE_H
#define HL_MODEM_TRAFFIC_PACKETS_FLOW_QUEUE_H

#include "modem/traffic/packets/packet.h"

enum { HL_QUEUE_FLOWS = 1024, HL_QUEUE_CELLS = 8192, HL_QUEUE_CELL_BYTES = 256 };

/* A packet is a run of cells, of which the first has its size and time. */
typedef struct hl_queue_cell {
    struct hl_queue_cell *next;
    size_t packet_bytes;
    double queued_s;
    uint8_t bytes[HL_QUEUE_CELL_BYTES];
} hl_queue_cell;

typedef struct hl_flow {
    struct hl_flow *next;
    bool is_listed;
    hl_queue_cell *first, *last;
    int cells, credit_bytes;
    bool is_patient, is_above_target, is_dropping;
    double may_drop_s, next_drop_s;
    int drops, drops_at_start;
} hl_flow;

typedef struct {
    hl_flow *first, *last;
} hl_flow_list;

/* Zeroed memory is an empty queue. */
typedef struct {
    double max_delay_s; /* 0: by the HARQ time limit */
    hl_flow_list fresh, busy;
    hl_queue_cell *spare;
    int cells_ever_used, cells_in_use;
    uint64_t packets, dropped;
    double delay_s; /* of the last packet to leave */
    hl_flow flows[HL_QUEUE_FLOWS];
    hl_queue_cell cells[HL_QUEUE_CELLS];
} hl_flow_queue;

typedef struct {
    uint32_t hash;
    bool is_patient; /* It would rather wait than lose a packet. */
} hl_flow_id;

/* A full queue makes room at the head of its largest flow. */
void hl_flow_queue_push(hl_flow_queue *queue, const hl_traffic_timers *timers, hl_flow_id id,
                        const uint8_t *packet, size_t size);

bool hl_flow_queue_pop(hl_flow_queue *queue, const hl_traffic_timers *timers,
                       uint8_t packet[HL_MAX_PACKET_BYTES], size_t *size);

#endif
