/* The inside of a node, for the files that make it up. */
#ifndef HL_MODEM_NODE_STATE_H
#define HL_MODEM_NODE_STATE_H

#include <pthread.h>

#include "harq/receiver.h"
#include "modem/frame/reader.h"
#include "modem/frame/writer.h"
#include "modem/link_plan.h"
#include "modem/node.h"
#include "modem/node/report_queue.h"

typedef struct {
    hl_burst_reader *reader;
    hl_harq_receiver *harq;
    hl_effort effort;
    int64_t heard_samples; /* all so far: air time, whatever the radio's clock does */
    int64_t last_burst_at; /* heard_samples at the last map */
    int64_t next_advance_at;
    int unreadable_bursts; /* in a row */
    uint32_t peer_session;
    hl_codebook codebook; /* the peer's */
    hl_requests requests;
    double doppler_hz;
    hl_random impairment;
    hl_verdict verdicts[HL_MAX_BURST_BLOCKS];
} hl_receive_side;

typedef struct {
    hl_burst_writer *writer;
    hl_map map;
    bool started;
    int64_t last_start;
    int control_rows;                       /* set aside in every burst */
    int recent_control_rows, recent_bursts; /* the most that was wanted lately */
    int next_sinr_report;
} hl_transmit_side;

/* What the two sides tell each other, and what the status is made from. */
typedef struct {
    hl_harq_sender *sender;
    double sender_time_s; /* of the last burst built; it never runs backwards */
    hl_report_queue reports;
    hl_requests own_requests, peer_requests;
    hl_frame_timing frame;
    int64_t peer_start; /* of the last burst heard */
    double clock_error;
    hl_tally heard;
    hl_sinr_report peer_sinr[HL_MAX_SCHEMES][HL_MAX_TRANSMISSIONS]; /* in the order of the plan */
    hl_node_status status;                                          /* but for its two summaries */
} hl_node_shared;

struct hl_node {
    hl_role role;
    hl_air_config air;
    hl_isa isa;
    uint32_t session;
    hl_link_plan plan; /* of the direction in which this node sends */
    hl_receiver_kind receiver_kind;
    int strength;
    hl_node_shape shape;
    hl_traffic *traffic;

    hl_receive_side receive;
    hl_transmit_side transmit;
    pthread_mutex_t lock; /* guards `shared` */
    hl_node_shared shared;
};

#endif
