/*
 * The other end of one link, which for a base is one of its stations: the HARQ processes in both
 * directions, and the feedback that passes between them.
 */
#ifndef HL_MODEM_MAC_PEER_H
#define HL_MODEM_MAC_PEER_H

#include "harq/receiver.h"
#include "harq/sender.h"
#include "modem/mac/adaptation.h"
#include "modem/mac/node.h"
#include "modem/mac/ranging.h"
#include "modem/mac/report_queue.h"

typedef struct {
    hl_node *node;
    int index;
    hl_traffic *traffic;

    /* Only the receive side uses these. */
    hl_harq_receiver *receiver;
    hl_codebook_set codebooks;
    hl_precoder_history precoder_history;
    hl_fading_meter fading;

    /* The rest are under the node's lock. The role keeps its place in the cell. */
    bool joined, has_joined; /* now, and at any time */
    int number, subchannel;  /* The station's number is from 1, and 0 until it has one. */
    double banned_until_s;
    hl_ranging ranging;
    hl_corrections corrections;

    /* tracking.c keeps what its last bursts showed. */
    bool known, locked; /* It has been heard at any time, and lately. */
    uint32_t session;
    char call_sign[HL_CALL_SIGN_SIZE];
    int last_burst_number, demand_subframes;
    int heard_version;        /* of the air interface, in its last burst */
    int newest_version;       /* that it can speak; 0 unless it is locked */
    int least_uplink_symbols; /* as a station says; 0 if it does not */
    double last_heard_s;
    int64_t frame_origin_samples;
    int frame_ticks;
    struct {
        double snr_db, doppler_hz, carrier_offset_hz, clock_error;
        hl_impairments impairments;
    } figures;

    /* What this node sends to it, and what it has fed back. */
    hl_harq_sender *sender;
    hl_adaptation adaptation;
    double mean_bits; /* granted in a burst, for proportional fairness */
    hl_requests requests;
    /* These are ordered as the sender's tally. */
    hl_sinr_report sinr[HL_MAX_COUNTED_SCHEMES][HL_MAX_TRANSMISSIONS];

    /* What this node has to feed back to it. */
    hl_report_queue reports;
    hl_requests own_requests;
    hl_tally heard;
    bool has_sent_data; /* Its maps have listed blocks other than test traffic. */
    int next_sinr_report, sinr_wait_bursts;
} hl_peer;

/* The peer starts zeroed. Release it even if this fails, which it does for lack of memory. */
bool hl_peer_init(hl_peer *peer, hl_node *node, int index, const hl_node_setup *setup);
void hl_peer_release(hl_peer *peer);

void hl_peer_join(hl_peer *peer, int number);
void hl_peer_leave(hl_peer *peer);
void hl_peer_lose(hl_peer *peer); /* It leaves, and all that was known of its channel is dropped. */

/* Gives the HARQ sender the verdicts on one of its bursts. */
void hl_peer_apply_report(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts);

/* Reports on each measured scheme and transmission in turn. */
hl_sinr_report hl_peer_next_sinr_report(hl_peer *peer);

/* A report that goes no further than this node's events. */
void hl_peer_log_verdicts(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts,
                          const hl_schedule *schedule);

/* Feedback over the air, as hl_role_ops describes it. */
void hl_peer_queue_report(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts,
                          const hl_schedule *schedule);
void hl_peer_write_feedback(hl_peer *peer, int max_reports, hl_section *section);
void hl_peer_read_feedback(hl_peer *peer, hl_section *section);

#endif
