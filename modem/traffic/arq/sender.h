/* The sending half of selective repeat. No threads, clocks or I/O. */
#ifndef HL_MODEM_TRAFFIC_ARQ_SENDER_H
#define HL_MODEM_TRAFFIC_ARQ_SENDER_H

#include "modem/traffic/ticket.h"
#include "modem/traffic/window.h"

enum { HL_ARQ_SENDER_RECORDS = 1 << 16 }; /* the most payloads awaiting HARQ's verdict */

typedef struct {
    uint64_t offset;
    double sent_s;
    uint32_t size; /* 0 once the payload has failed */
    bool resent;
} hl_sent_record;

typedef enum { HL_OFFER_NONE, HL_OFFER_CHECKING, HL_OFFER_JUDGED } hl_offer_state;

/* Zeroed memory is a sender at the start of its stream. */
typedef struct {
    uint64_t start; /* where in the file the stream begins; all other offsets count from there */
    bool can_resume, owes_start;
    hl_offer_state offer; /* while it is being checked, the owner supplies nothing */
    hl_prefix offered;

    /* confirmed <= sent <= supplied <= confirmed + HL_WINDOW_BYTES */
    uint64_t confirmed, sent, supplied;
    uint64_t limit; /* up to which the receiver has room */
    uint64_t resent_bytes;
    bool has_length, ended;
    uint64_t length; /* only an expectation until the stream has ended */
    uint8_t trailer[HL_TRAILER_BYTES];
    unsigned trailer_pieces_due;
    double next_poll_s, next_trailer_s;
    hl_byte_range lost_bounds;
    uint64_t record_count, expired_count;
    hl_sent_record records[HL_ARQ_SENDER_RECORDS];
    hl_byte_map lost;      /* to be sent again */
    hl_byte_map repairing; /* resent too recently for any status to reflect it */
    hl_byte_ring ring;     /* the owner fills it beyond `supplied`, then raises that */
} hl_arq_sender;

/* Ends the stream at `supplied`. */
void hl_arq_sender_end(hl_arq_sender *sender, const uint8_t digest[HL_DIGEST_BYTES]);
bool hl_arq_sender_has_sent_all(const hl_arq_sender *sender);

void hl_arq_sender_advance(hl_arq_sender *sender, const hl_traffic_timers *timers);

bool hl_arq_sender_next_data(hl_arq_sender *sender, const hl_traffic_timers *timers,
                             hl_session_id session, uint8_t *payload, size_t size,
                             uint32_t *ticket);
bool hl_arq_sender_next_control(hl_arq_sender *sender, const hl_traffic_timers *timers,
                                hl_session_id session, uint8_t *payload, size_t size,
                                uint32_t *ticket);
void hl_arq_sender_note_failure(hl_arq_sender *sender, hl_message_type type,
                                uint32_t ticket_detail);

/* True if the status shows progress, or that the link is not what holds the stream up. */
bool hl_arq_sender_take_status(hl_arq_sender *sender, const uint8_t *payload, size_t size);

#endif
