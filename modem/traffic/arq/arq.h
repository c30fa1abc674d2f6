/*
 * One end of the ARQ file protocol: it opens a session, runs a stream each way and closes it.
 * No threads, clocks, I/O or hashing: the owner fills the sender's ring, empties the receiver's,
 * and says whether the digest matched.
 */
#ifndef HL_MODEM_TRAFFIC_ARQ_ARQ_H
#define HL_MODEM_TRAFFIC_ARQ_ARQ_H

#include "modem/traffic/arq/receiver.h"
#include "modem/traffic/arq/sender.h"

typedef enum { HL_SENDING, HL_RECEIVING, HL_TRANSFER_WAYS } hl_transfer_way;

/* How a transfer ended. The values go on the air. */
typedef enum {
    HL_ARQ_VERIFIED = 0,
    HL_ARQ_STOPPED = 1,
    HL_ARQ_TIMED_OUT = 2,
    HL_ARQ_PEER_RESTARTED = 3,
    HL_ARQ_NO_RECEIVER = 4,
    HL_ARQ_OTHER_VERSION = 5,
    HL_ARQ_HASH_MISMATCH = 6,
    HL_ARQ_READ_FAILED = 7,
    HL_ARQ_WRITE_FAILED = 8,
    HL_ARQ_DISK_FULL = 9,
    HL_ARQ_PIPE_CLOSED = 10,
    HL_ARQ_NO_PEER = 11,
    HL_ARQ_LACKS_START = 12,
    HL_ARQ_UNKNOWN, /* stands for any later code */
} hl_arq_outcome;

typedef enum {
    HL_CLOSING_QUIET,
    HL_CLOSING_TELLING,   /* repeats the outcome until the other end answers */
    HL_CLOSING_ANSWERING, /* has been told the outcome */
} hl_closing;

typedef struct {
    hl_transfer_state state;
    hl_arq_outcome outcome;
    bool ended_by_peer;
    hl_closing closing;
    int answers_acked;
    double progress_s, ended_s, peer_heard_s, next_result_s;
} hl_transfer;

typedef struct {
    hl_traffic_timers timers;
    hl_session_id outgoing, incoming;
    double timeout_s, air_time_s;
    bool has_air_time;

    uint32_t id, peer_id; /* peer_id is 0 until a peer has echoed ours */
    int peer_version;
    bool peer_knows_us;
    bool peer_can_resume;
    bool peer_was_heard; /* by the layers below; the owner sets it */
    bool overhears;      /* until a transfer begins, `id` is whichever a sender echoes */
    uint32_t hello_owed_to;
    double next_hello_s;

    bool last_was_control, finished;
    hl_transfer transfers[HL_TRANSFER_WAYS];
    hl_arq_sender *sender;     /* NULL if not asked for */
    hl_arq_receiver *receiver; /* NULL if not asked for */
} hl_arq;

/* `id` is not 0, and new for each run. The sender and the receiver are zeroed, or NULL. */
void hl_arq_init(hl_arq *arq, uint32_t id, double timeout_s, hl_arq_sender *sender,
                 hl_arq_receiver *receiver);

/* These do their part of the hl_traffic_ functions of the same names. */
void hl_arq_advance(hl_arq *arq, double air_time_s, double harq_limit_s);
bool hl_arq_next_payload(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket);
void hl_arq_settle(hl_arq *arq, uint32_t ticket, bool acked);
void hl_arq_deliver(hl_arq *arq, const uint8_t *payload, size_t size);

/* Restarts the timeout of a sender that still awaits a session, once a peer has authenticated. */
void hl_arq_note_proof(hl_arq *arq);

/* Ends a transfer, unless it has ended, and tells the other end. */
void hl_arq_end(hl_arq *arq, hl_transfer_way way, hl_arq_outcome outcome);

bool hl_arq_is_open(const hl_arq *arq, hl_transfer_way way);
hl_transfer_progress hl_arq_progress(const hl_arq *arq, hl_transfer_way way);

/* The timeout in force, which is never less than a few HARQ time limits. */
double hl_arq_timeout_s(const hl_arq *arq);

#endif
