/* The receiving half of selective repeat. No threads, clocks or I/O. */
#ifndef HL_MODEM_TRAFFIC_ARQ_RECEIVER_H
#define HL_MODEM_TRAFFIC_ARQ_RECEIVER_H

#include "modem/traffic/ticket.h"
#include "modem/traffic/window.h"

enum { HL_ARQ_RECEIVER_MARKS = 8, HL_ARQ_RECEIVER_RETRIES = 32 };

/* Zeroed memory is a receiver at the start of its stream. */
typedef struct {
    uint64_t start; /* where in the file the stream begins; all other offsets count from there */
    bool offers;    /* it has kept a part, and the start is not agreed yet */
    hl_prefix kept; /* of no length until the owner has hashed it */
    double next_offer_s;

    /* consumed <= in_order <= highest <= consumed + HL_WINDOW_BYTES */
    uint64_t consumed, in_order;
    uint64_t highest; /* up to which the stream is known to have been sent */
    bool has_length;
    uint64_t length; /* only an expectation until the trailer is complete */
    uint8_t trailer[HL_TRAILER_BYTES];
    unsigned trailer_pieces;

    /* A hole is reported only once HARQ cannot fill it any more: below `overdue`, which is what
     * `highest` was a HARQ time limit ago. */
    struct {
        double time_s;
        uint64_t highest;
    } marks[HL_ARQ_RECEIVER_MARKS];
    int mark_count;
    uint64_t overdue;

    /* A status may be too small to list every hole, so each one resumes where the last stopped. */
    uint64_t sweep_offset;
    double sweep_began_s, first_hole_told_s;
    uint64_t retry_offsets[HL_ARQ_RECEIVER_RETRIES]; /* the first holes of statuses that failed */
    int retry_count;

    bool has_news, status_failed;
    uint64_t told_in_order, told_consumed;
    double next_status_s, last_data_s;

    hl_byte_map received; /* beyond `in_order` */
    hl_byte_ring ring;    /* the owner empties it up to `in_order`, then raises `consumed` */
} hl_arq_receiver;

bool hl_arq_receiver_has_trailer(const hl_arq_receiver *receiver);
bool hl_arq_receiver_is_whole(const hl_arq_receiver *receiver);

void hl_arq_receiver_advance(hl_arq_receiver *receiver, const hl_traffic_timers *timers);

bool hl_arq_receiver_next_status(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                                 hl_session_id session, uint8_t *payload, size_t size,
                                 uint32_t *ticket);
void hl_arq_receiver_note_failure(hl_arq_receiver *receiver, uint32_t ticket_detail);

/* Takes data, a poll or a trailer. True if that shows progress, or that the link is not what
 * holds the stream up. */
bool hl_arq_receiver_take(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                          hl_session_id session, const uint8_t *payload, size_t size);

#endif
