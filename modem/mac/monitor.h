/* What a node shows of itself: a log of block events, and a scope on the received signal. */
#ifndef HL_MODEM_MAC_MONITOR_H
#define HL_MODEM_MAC_MONITOR_H

#include "harq/receiver.h"
#include "modem/frame/reader.h"
#include "modem/mac/node.h"

enum { HL_EVENT_CAPACITY = 32768 };

typedef struct {
    uint64_t written, taken;
    hl_block_event ring[HL_EVENT_CAPACITY];
} hl_event_log;

/* The place for a new event, which may be that of the oldest. */
static inline hl_block_event *hl_event_log_append(hl_event_log *log)
{
    return &log->ring[log->written++ % HL_EVENT_CAPACITY];
}

typedef struct {
    bool wanted;
    hl_scope shown;
    /* The receive side fills a trace without the lock, and shows it when the burst is done. */
    bool capturing;
    int points_taken[HL_MAX_TRANSMISSIONS];
    hl_scope trace;
} hl_scope_tap;

/* These do nothing unless the tap is capturing. For each burst, the channel comes first. */
void hl_scope_tap_channel(hl_scope_tap *tap, hl_isa isa, const hl_heard_burst *burst,
                          const hl_schedule *schedule);
void hl_scope_tap_symbols(hl_scope_tap *tap, const hl_format *format, int number,
                          const hl_estimates *estimates);

/* The traffic that the node was given for a peer; NULL past the last. */
hl_traffic *hl_node_traffic(const hl_node *node, int index);

#endif
