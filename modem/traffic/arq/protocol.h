/*
 * The transfer protocol of one end: it meets the other end, runs a stream each way and closes.
 * No threads, clocks, I/O or hashing: the owner fills the sender's ring, empties the receiver's,
 * and says whether the digest matched.
 */
#ifndef HL_MODEM_TRAFFIC_ARQ_PROTOCOL_H
#define HL_MODEM_TRAFFIC_ARQ_PROTOCOL_H

#include "modem/traffic/arq/receiver.h"
#include "modem/traffic/arq/sender.h"
#include "modem/traffic/traffic.h"

typedef enum { HL_SENDING, HL_RECEIVING, HL_TRANSFER_WAYS } hl_transfer_way;

/* How a transfer ended. The values go on the air. */
typedef enum {
    HL_OUTCOME_VERIFIED = 0,
    HL_OUTCOME_STOPPED = 1,
    HL_OUTCOME_TIMED_OUT = 2,
    HL_OUTCOME_PEER_RESTARTED = 3,
    HL_OUTCOME_NO_RECEIVER = 4,
    HL_OUTCOME_OTHER_VERSION = 5,
    HL_OUTCOME_HASH_MISMATCH = 6,
    HL_OUTCOME_READ_FAILED = 7,
    HL_OUTCOME_WRITE_FAILED = 8,
    HL_OUTCOME_DISK_FULL = 9,
    HL_OUTCOME_PIPE_CLOSED = 10,
    HL_OUTCOME_NO_PEER = 11,
    HL_OUTCOME_UNKNOWN, /* stands for any later code */
} hl_outcome;

typedef enum {
    HL_CLOSING_QUIET,
    HL_CLOSING_TELLING,   /* repeats the outcome until the other end answers */
    HL_CLOSING_ANSWERING, /* has been told the outcome */
} hl_closing;

typedef struct {
    hl_transfer_state state;
    hl_outcome outcome;
    bool ended_by_peer;
    hl_closing closing;
    int answers_acked;
    double progress_s, ended_s, peer_heard_s, next_result_s;
} hl_transfer;

typedef struct {
    hl_traffic_context context;
    double timeout_s, air_time_s;
    bool has_air_time;

    uint32_t id, peer_id; /* peer_id is 0 until a peer has echoed ours */
    int peer_version;
    bool peer_knows_us;
    bool overhears; /* until a transfer begins, `id` is whichever a sender echoes */
    uint32_t hello_owed_to;
    double next_hello_s;

    bool last_was_control, finished;
    hl_transfer transfers[HL_TRANSFER_WAYS];
    hl_sender *sender;     /* NULL if not asked for */
    hl_receiver *receiver; /* likewise */
} hl_protocol;

/* `id` is not 0, and new for each run. The sender and the receiver are zeroed, or NULL. */
void hl_protocol_init(hl_protocol *protocol, uint32_t id, double timeout_s, hl_sender *sender,
                      hl_receiver *receiver);

/* As their namesakes in modem/traffic/traffic.h. */
void hl_protocol_advance(hl_protocol *protocol, double air_time_s, double round_trip_s);
bool hl_protocol_next_payload(hl_protocol *protocol, uint8_t *payload, size_t size,
                              uint32_t *ticket);
void hl_protocol_settle(hl_protocol *protocol, uint32_t ticket, bool acked);
void hl_protocol_deliver(hl_protocol *protocol, const uint8_t *payload, size_t size);

/* An end has proved its key: a sender that has yet to meet it waits a whole timeout again. */
void hl_protocol_note_proof(hl_protocol *protocol);

/* Ends a transfer, unless it has ended, and tells the other end. */
void hl_protocol_end(hl_protocol *protocol, hl_transfer_way way, hl_outcome outcome);

bool hl_protocol_is_open(const hl_protocol *protocol, hl_transfer_way way);
hl_transfer_progress hl_protocol_progress(const hl_protocol *protocol, hl_transfer_way way);

/* The timeout in force, which is never less than a few round trips. */
double hl_protocol_timeout_s(const hl_protocol *protocol);

#endif
