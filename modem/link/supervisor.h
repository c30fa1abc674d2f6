/* Watches how a node's link fares, and mends what its radio can: tuning, chains, and advice. */
#ifndef HL_MODEM_LINK_SUPERVISOR_H
#define HL_MODEM_LINK_SUPERVISOR_H

#include "modem/link/loop_delay.h"
#include "modem/mac/node.h"
#include "radio/radio.h"

typedef struct {
    uint64_t acked, nacked, blocks;
} hl_feedback_counts;

/* Set the first group, and zero the rest. */
typedef struct {
    hl_node *node;
    hl_role role;
    hl_radio *rx_radio, *tx_radio;
    const hl_air_config *air;
    hl_notices *notices;

    _Atomic double now_s;                   /* air time, kept by the node's receive side */
    _Atomic double trim_hz, former_trim_hz; /* by which the radio is retuned, and was before */
    atomic_bool user_has_set;               /* the streams or schemes, which are then left alone */
    hl_loop_delay loop;
    double next_look_s, next_echo_s, next_reference_s;
    bool told_of_silence;
    double retune_after_s;
    uint64_t retune_after_bursts;
    hl_feedback_counts counts; /* at the start of the span that is being judged */
    double span_start_s;
    bool span_is_stale; /* it holds blocks from before the last fallback */
    bool has_fallen_back;
    double ample_snr_db; /* for what was sent before that */
    int first_chain;
    double fell_back_at_s;
    int retries; /* of all chains; each doubles the wait for the next */
} hl_supervisor;

/* Call often, from one thread that is not real-time. */
void hl_supervisor_look(hl_supervisor *supervisor);

/* For any thread: the offset that the node hears, as it would be without retuning. */
double hl_supervisor_carrier_offset_hz(const hl_supervisor *supervisor, double heard_hz);

#endif
