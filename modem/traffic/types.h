/* The limits, timers and status records that the parts of the traffic layer share. */
#ifndef HL_MODEM_TRAFFIC_TYPES_H
#define HL_MODEM_TRAFFIC_TYPES_H

#include "phy/base/common.h"

enum { HL_MIN_TRAFFIC_PAYLOAD_BYTES = 14 }; /* a 144-bit block */
enum { HL_MIN_KEYED_PAYLOAD_BYTES = 26 };   /* a 240-bit block */
enum { HL_IDENTITY_BYTES = 10 };
enum { HL_FOREIGN_PAYLOAD_TYPE = 0 }; /* a first byte that the traffic never sends, and ignores */

typedef struct {
    double now_s;        /* air time since the start; it never steps back */
    double harq_limit_s; /* the longest that HARQ may take over one block */
    double repeat_s;     /* between messages that await an answer or bring news */
    double keepalive_s;  /* between messages that only show that this end is there */
} hl_traffic_timers;

typedef enum {
    HL_TRANSFER_NONE,    /* not asked for */
    HL_TRANSFER_WAITING, /* for the other end */
    HL_TRANSFER_RUNNING,
    HL_TRANSFER_DONE, /* whole, and its hash confirmed */
    HL_TRANSFER_FAILED,
} hl_transfer_state;

typedef struct {
    hl_transfer_state state;
    uint64_t done_bytes; /* confirmed by the other end, or received in order */
    int64_t total_bytes; /* -1 until known */
    uint64_t resent_bytes;
    uint64_t resumed_bytes; /* of done_bytes, those that an earlier run had carried */
} hl_transfer_progress;

typedef struct {
    bool enabled;
    uint64_t sent, queued;
    uint64_t dropped;     /* by the queue */
    double queue_delay_s; /* of the last packet sent */
    uint64_t resent_blocks;
    uint64_t delivered;     /* to the interface or socket */
    uint64_t undeliverable; /* arrived whole, but had nowhere to go */
    uint64_t gaps;          /* missing ranges that were skipped; each cost a packet or more */
} hl_packet_status;

typedef enum {
    HL_AUTH_NO_KEY,
    HL_AUTH_WAITING,
    HL_AUTH_PROVEN,
    HL_AUTH_REJECTED,
    HL_AUTH_ANNOUNCED, /* by a one-way base, which has nobody to check */
} hl_auth_state;

typedef struct {
    hl_auth_state state;
    bool encrypted;
    uint64_t sessions;                   /* runs of the other end that have proved themselves */
    uint64_t forged_blocks;              /* not sealed by the proven peer for this run */
    uint64_t replayed_blocks;            /* sealed by it, but seen before or too old */
    uint8_t identity[HL_IDENTITY_BYTES]; /* this end's, with a key; it goes on the air in clear */
} hl_auth_status;

#endif
