/*
 * What a node carries above HARQ: a file each way, whole and in order, and packets; with a key,
 * only to and from a peer that has it too.
 *
 * security/, packets/ and arq/ do not use each other, and leave threads, clocks and I/O to io/.
 *
 * Both ends are alike, and an end that hears its own payloads (loopback) transfers to itself.
 * All calls are thread-safe. Those between create and destroy never allocate, touch a file or
 * wait without bound; a thread of the traffic's own does the I/O.
 */
#ifndef HL_MODEM_TRAFFIC_TRAFFIC_H
#define HL_MODEM_TRAFFIC_TRAFFIC_H

#include "modem/config/config.h"
#include "modem/traffic/types.h"
#include "phy/base/error.h"

typedef struct {
    hl_transfer_progress sending, receiving;
    hl_packet_status packets;
    hl_auth_status auth;
    /* Constant texts, or NULL: a risk in the settings, and what now keeps data from crossing. */
    const char *warning, *notice;
    bool finished;  /* a transfer was asked for, and the node has no more reason to stay on air */
    hl_error error; /* why a transfer failed, and how far it came */
    bool stalled;   /* it ran out of time, so the cause may lie in the link */
} hl_traffic_status;

typedef struct hl_traffic hl_traffic;

/* Sees each payload first. It returns what is to be delivered, with `size` cut to fit, or NULL. */
typedef struct {
    const uint8_t *(*apply)(void *context, const uint8_t *payload, size_t *size);
    void *context;
} hl_payload_filter;

typedef struct {
    const char *send_path, *receive_path; /* empty: none; "-": standard input or output */
    bool discard_received; /* accept and check a file although there is no receive_path */
    bool overhears;        /* for a recording: take the part of the end that a sender addresses */
    hl_payload_filter filter; /* optional */
    double timeout_s;
    /* 0 draws this end's identity at random. A lockstep run repeats only with a seed, since the
     * identity is part of the payloads; a restart under the same seed is noticed by timeout. */
    uint64_t seed;

    const char *tun, *address, *udp, *key_path; /* as the options; NULL or empty: none */
    double max_delay_s; /* that a packet may wait for the air; 0: by the HARQ time limit */
    bool encrypt;
    bool one_way; /* A base then only sends, and a station only receives. */
    hl_role role; /* matters only with a key, or one way */
    /* An earlier traffic of the same base. Its interface or socket and its key are then shared,
     * and those settings ignored. Either may be destroyed first. */
    const hl_traffic *sibling;
} hl_traffic_settings;

hl_traffic *hl_traffic_create(const hl_traffic_settings *settings, hl_error *error);

/* Fails unfinished transfers. Stay on air until `finished`, and the other end is told. */
void hl_traffic_abort(hl_traffic *traffic);

/* Ends unfinished transfers as failed, finishes the I/O and gives the final status. */
void hl_traffic_close(hl_traffic *traffic, hl_traffic_status *status);
void hl_traffic_destroy(hl_traffic *traffic);

/* False if the link's spare room is free for test traffic. */
bool hl_traffic_has_source(const hl_traffic *traffic);

/* The smallest payload that the traffic layer can fill. */
int hl_traffic_min_payload_bytes(const hl_traffic *traffic);

/* Reports that a new session has replaced the peer. With a key, it must authenticate again. */
void hl_traffic_peer_changed(hl_traffic *traffic);

/* True if the peer is authenticated, or if this end has no key. */
bool hl_traffic_trusts_peer(hl_traffic *traffic);

/* True if the peer has had time to prove itself since it appeared, and has not. */
bool hl_traffic_rejects_peer(hl_traffic *traffic);

/* Moves the timers on. `harq_limit_s` is the longest that HARQ may take over one block. */
void hl_traffic_advance(hl_traffic *traffic, double air_time_s, double harq_limit_s);

/* Fills all `size` bytes and names them by a ticket, or returns false with nothing to send. */
bool hl_traffic_next_payload(hl_traffic *traffic, uint8_t *payload, size_t size, uint32_t *ticket);

/* Reports, once, whether HARQ delivered a payload. It is only a hint: feedback can be misread. */
void hl_traffic_settle(hl_traffic *traffic, uint32_t ticket, bool acked);

/* Takes a payload that passed its CRC. It is untrusted, and may be out of order or a duplicate. */
void hl_traffic_deliver(hl_traffic *traffic, const uint8_t *payload, size_t size);

/* Blocks until the I/O thread has caught up, or briefly at most. For the lockstep clock only:
 * from the first call on, data passes to and from the files only here, so that runs repeat. */
void hl_traffic_wait_for_io(hl_traffic *traffic);

/* The same, once this thread has itself filled or drained a pipe that is one of the files. */
void hl_traffic_sync_pipes(hl_traffic *traffic);

/* True while the I/O thread has received bytes to write, or a complete file to rename. */
bool hl_traffic_is_storing(hl_traffic *traffic);

void hl_traffic_get_status(hl_traffic *traffic, hl_traffic_status *status);

#endif
