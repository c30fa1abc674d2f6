/*
 * Finds a dead RF chain, which shows as a strong signal on which no block is ACKed. It then sends
 * fewer streams from the other chains, and tries them all again from time to time.
 */
#ifndef HL_MODEM_LINK_CHAIN_WATCH_H
#define HL_MODEM_LINK_CHAIN_WATCH_H

#include "modem/mac/node.h"
#include "radio/radio.h"

typedef struct {
    uint64_t acked, nacked, blocks;
} hl_feedback_counts;

/* Set the first group, and zero the rest. */
typedef struct {
    hl_node *node;
    hl_radio *tx_radio;
    const hl_air_config *air;
    hl_notices *notices;

    hl_feedback_counts counts; /* At the start of the span that is being judged. */
    double span_start_s;
    bool span_is_stale; /* It holds blocks from before the last change of chains. */
    bool has_fallen_back;
    double ample_snr_db; /* For what was sent on all chains. */
    int first_chain;
    double fell_back_at_s;
    int retries; /* Each try of all chains doubles the wait for the next. */
} hl_chain_watch;

/* `sent` is the direction of `status` that this node sends. */
void hl_chain_watch_update(hl_chain_watch *watch, const hl_node_status *status,
                           const hl_direction_summary *sent, double now_s);

#endif
