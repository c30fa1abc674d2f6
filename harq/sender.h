/* A link's table of sending HARQ processes. It fills each burst, retransmissions first. */
#ifndef HL_HARQ_SENDER_H
#define HL_HARQ_SENDER_H

#include "harq/row_allocator.h"
#include "harq/statistics.h"

typedef enum { HL_PAYLOAD_NONE, HL_PAYLOAD_DATA, HL_PAYLOAD_TEST } hl_payload_kind;

typedef struct {
    uint32_t session;
    /* Fills `payload` and `ticket` for data. The sender makes test payloads itself. */
    hl_payload_kind (*fetch)(void *context, uint8_t *payload, int size, uint32_t *ticket);
    /* Called once for each data payload, when HARQ is done with it. */
    void (*settle)(void *context, uint32_t ticket, bool acked);
    /* Told the outcome of each transmission. May be NULL. */
    void (*observe)(void *context, const hl_format *format, uint32_t sequence, int number,
                    int outcome);
    void *context;
} hl_harq_sender_settings;

/* What the next burst offers, and what the receiver has asked of it. */
typedef struct {
    hl_data_rows rows;
    const hl_format *formats; /* new blocks take these in turn */
    int format_count;
    /*
     * Blocks of changing sizes would leave gaps that never close. Above 0, new blocks start at
     * multiples of this, and retransmissions of another size are packed at the end instead.
     */
    int slot_rows;
    int shed_rows; /* no new block starts in this many last rows, which shortens the burst */
    hl_row_allocator *allocator; /* shared by all who send in the burst */
    hl_schedule *schedule;
    bool await_reports;  /* never time out, as radios that take turns need */
    bool version_1_only; /* Blocks whose MCS that version lacks are given up. */
    bool no_test_traffic;
    hl_band_precoders band_precoders;
    bool pairs_asked;
    int burst_number;
    double time_s;
    double outage_s; /* a longer gap between bursts is no part of any round trip; 0 for no limit */
} hl_burst_offer;

typedef struct hl_harq_sender hl_harq_sender;

hl_harq_sender *hl_harq_sender_create(const hl_harq_sender_settings *settings);
void hl_harq_sender_destroy(hl_harq_sender *sender);

/*
 * A burst is filled in three steps. Burst numbers count up by one, modulo HL_BURST_NUMBERS,
 * unless the sender has stopped waiting.
 * Begin places the retransmissions. Add places one new block, and is false without data, a free
 * process or room.
 */
void hl_harq_sender_begin(hl_harq_sender *sender, const hl_burst_offer *offer);
bool hl_harq_sender_add(hl_harq_sender *sender, const hl_burst_offer *offer);
void hl_harq_sender_finish(hl_harq_sender *sender, const hl_burst_offer *offer);

/* Treats the feedback on every burst that still waits for it as lost. */
void hl_harq_sender_stop_waiting(hl_harq_sender *sender);

/* A scheduled block's payload, which is valid until the next burst is filled. */
const uint8_t *hl_harq_sender_payload(const hl_harq_sender *sender, uint32_t sequence);

/*
 * Takes the verdicts on one burst's blocks, in schedule order. They may be wrong in any way.
 * Reports come in order, so those of earlier bursts that still wait count as lost.
 */
void hl_harq_sender_report(hl_harq_sender *sender, int burst_number, const hl_verdict *verdicts,
                           int count, double time_s);

/* How long the sender waits for a report. It follows the delay of those that came. */
double hl_harq_sender_patience_s(const hl_harq_sender *sender);

/* The mean time between a block's transmissions; NAN before the first retransmission. */
double hl_harq_sender_round_trip_s(const hl_harq_sender *sender);

hl_tally *hl_harq_sender_tally(hl_harq_sender *sender);

#endif
