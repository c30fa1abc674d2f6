/* The inside of a node, for the files that make it up. */
#ifndef HL_MODEM_MAC_STATE_H
#define HL_MODEM_MAC_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "harq/receiver.h"
#include "modem/frame/reader.h"
#include "modem/frame/writer.h"
#include "modem/mac/adaptation.h"
#include "modem/mac/node.h"
#include "modem/mac/report_queue.h"
#include "modem/mac/share.h"
#include "modem/mac/turns.h"

enum { HL_EVENT_CAPACITY = 32768 };

/* Running means over the bursts from one peer. */
typedef struct {
    double snr_db, doppler_hz, carrier_offset_hz, clock_error;
    /* At a base: what each would be without the corrections that the station applied. */
    double lateness_samples, offset_steps, full_gain_db, full_snr_db;
} hl_peer_figures;

/* The other end of one link: for a base, one of its stations. */
typedef struct {
    hl_node *node;
    int index;
    hl_traffic *traffic;

    /* The receive side's own. */
    hl_harq_receiver *receiver;
    hl_codebook codebook;
    hl_fading_meter watch;
    int last_burst_number;

    /* Under the node's lock. */
    bool known, locked;
    uint32_t session;
    int subchannel;
    double last_heard_s, banned_until_s;
    int64_t frame_origin; /* where the frame of its last burst began, by that burst */
    hl_harq_sender *sender;
    hl_adaptation adaptation;
    hl_report_queue reports;
    hl_requests own_requests, requests;
    hl_corrections corrections;
    hl_peer_figures figures;
    int demand_subframes;
    double mean_bits; /* sent to it in a burst, for proportional fairness */
    hl_tally heard;
    int next_sinr_report;
    hl_sinr_report sinr[HL_MAX_SCHEMES]
                       [HL_MAX_TRANSMISSIONS]; /* in the order of the sender's tally */
} hl_peer;

/* A reader, and the sub-channel that it listens to. */
typedef struct {
    hl_node *node;
    int subchannel;
    hl_burst_reader *reader;
} hl_listener;

typedef struct {
    int listener_count;
    hl_listener listeners[HL_MAX_STATIONS];
    hl_effort effort;
    int64_t heard_samples; /* all so far, whatever the radio's clock does */
    int64_t clock_offset;  /* from the radio's clock to heard_samples */
    int64_t next_timers_at;
    int unreadable_bursts; /* in a row */
    int listen_as;         /* a station's number in a recording, or 0 */
    hl_codebook file_codebook;
    hl_random random;
    hl_verdict verdicts[HL_MAX_BURST_BLOCKS];
    bool looking;
    int points_taken[HL_MAX_TRANSMISSIONS]; /* in this look */
    hl_scope scope;
} hl_receive_side;

typedef struct {
    hl_burst_writer *writers[HL_MAX_SUBCHANNELS_LOG2 + 1]; /* for each width of band */
    hl_map map;
    hl_codebook codebook;
    hl_row_allocator allocator;
    hl_frame_timing planned_frame; /* behind the last answer of hl_node_next_burst */
    int planned_advance_samples;
    int strength;                           /* of the last burst */
    int control_rows;                       /* set aside in every burst */
    int recent_control_rows, recent_bursts; /* the most that was wanted lately */
    bool more_to_say;
} hl_transmit_side;

/* What a node sends, and how. It can be changed while running. */
typedef struct {
    hl_link_plan plan; /* of the direction in which this node sends */
    hl_automatic automatic;
    hl_receiver_kind receiver;
    hl_frame_budget budget;
} hl_node_settings;

/* What the two sides tell each other, and what the status is made from. */
typedef struct {
    hl_node_settings settings;
    hl_frame_timing frame;
    hl_share share;
    hl_turns turns;
    bool started;
    int64_t last_start;          /* of the last burst built */
    double sender_time_s;        /* of the same; it never runs backwards */
    double listened_s, spoken_s; /* air time is their sum */
    int demand_subframes;
    /* A station's place in the cell. */
    bool joined, has_joined, cell_full;
    int number, join_bursts;
    bool reset_heard;
    uint64_t bursts_sent, bursts_heard, maps_lost, resyncs, shed_blocks;
    char notice[256];
    bool scope_wanted;
    hl_scope scope;
    uint64_t events_written, events_taken;
    hl_block_event events[HL_EVENT_CAPACITY];
} hl_node_shared;

struct hl_node {
    hl_role role;
    hl_air_config air; /* as at the start */
    hl_isa isa;
    const hl_executor *executor;
    uint32_t session;
    hl_node_shape shape;
    int peer_count;
    hl_peer *peers;

    atomic_int shed_steps; /* what this node asks of the other end */
    hl_receive_side receive;
    hl_transmit_side transmit;
    pthread_mutex_t lock;
    hl_node_shared shared;
};

/* The caller of each of these holds the lock. */

/* The peer that sent a burst, and its section in `*section`; NULL for a burst to be ignored. */
hl_peer *hl_node_identify(hl_node *node, int subchannel, const hl_heard_burst *burst,
                          hl_section **section);
void hl_node_follow(hl_node *node, hl_peer *peer, const hl_heard_burst *burst,
                    const hl_section *section);
double hl_node_lock_patience_s(const hl_node *node); /* the silence after which a peer is lost */
void hl_node_review_peers(hl_node *node);

/* Fills the transmit side's map. In a turn's lead-in, `empty` keeps blocks and reports out of it.
 */
hl_burst_plan hl_node_plan_burst(hl_node *node, hl_burst_writer *writer,
                                 const hl_numerology *numerology, int max_subframes, bool empty);

void hl_node_log_event(hl_peer *peer, const hl_format *format, uint32_t sequence, int number,
                       int outcome, bool sent_here);

/* For the receive side, while it is looking. They need no lock. */
void hl_node_look_at_symbols(void *peer, const hl_format *format, int number,
                             const hl_estimates *estimates);
void hl_node_look_at_channel(hl_node *node, const hl_heard_burst *burst,
                             const hl_schedule *schedule);

#endif
