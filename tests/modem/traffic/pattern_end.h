/* The bare protocol with a known pattern in place of files, which it checks byte for byte. */
#ifndef TESTS_MODEM_TRAFFIC_PATTERN_END_H
#define TESTS_MODEM_TRAFFIC_PATTERN_END_H

#include "modem/traffic/arq/arq.h"
#include "tests/modem/traffic/link_model.h"

enum { NO_STREAM = -1, PATTERN_PERIOD = 65521 }; /* a prime, so that no wrap can hide in it */
static const double pattern_timeout_s = 30;

typedef struct {
    hl_arq protocol;
    uint64_t send_length, source_limit;
    bool sink_stalled;
    uint64_t wrong_bytes;
} pattern_end;

static inline const uint8_t *pattern_at(uint64_t offset, size_t *size)
{
    static uint8_t pattern[PATTERN_PERIOD];
    static bool drawn;
    if (!drawn)
        hl_random_fill(&(hl_random){7}, pattern, sizeof pattern);
    drawn = true;
    *size = hl_offset_min(*size, PATTERN_PERIOD - offset % PATTERN_PERIOD);
    return pattern + offset % PATTERN_PERIOD;
}

static inline const uint8_t *pattern_digest(void)
{
    return pattern_at(0, &(size_t){HL_DIGEST_BYTES});
}

static inline void pattern_supply(pattern_end *end, hl_arq_sender *sender)
{
    uint64_t limit = hl_offset_min(hl_offset_min(end->send_length, end->source_limit),
                                   sender->confirmed + HL_WINDOW_BYTES);
    while (sender->supplied < limit) {
        size_t size = limit - sender->supplied;
        const uint8_t *bytes = pattern_at(sender->supplied, &size);
        hl_byte_ring_put(&sender->ring, sender->supplied, bytes, size);
        sender->supplied += size;
    }
    if (sender->supplied == end->send_length && !sender->ended)
        hl_arq_sender_end(sender, pattern_digest());
}

static inline void pattern_consume(pattern_end *end, hl_arq_receiver *receiver)
{
    while (receiver->consumed < receiver->in_order) {
        size_t size = receiver->in_order - receiver->consumed;
        const uint8_t *bytes = hl_byte_ring_span(&receiver->ring, receiver->consumed, &size);
        const uint8_t *expected = pattern_at(receiver->consumed, &size);
        end->wrong_bytes += memcmp(bytes, expected, size) != 0 ? size : 0;
        receiver->consumed += size;
    }
    if (hl_arq_receiver_is_whole(receiver)) {
        bool matches = !end->wrong_bytes && memcmp(receiver->trailer + HL_TRAILER_LENGTH_BYTES,
                                                   pattern_digest(), HL_DIGEST_BYTES) == 0;
        hl_arq_end(&end->protocol, HL_RECEIVING, matches ? HL_ARQ_VERIFIED : HL_ARQ_HASH_MISMATCH);
    }
}

static inline void pattern_advance(void *self, double air_time_s, double harq_limit_s)
{
    pattern_end *end = self;
    if (end->protocol.sender)
        pattern_supply(end, end->protocol.sender);
    if (end->protocol.receiver && !end->sink_stalled)
        pattern_consume(end, end->protocol.receiver);
    hl_arq_advance(&end->protocol, air_time_s, harq_limit_s);
}

static inline bool pattern_next(void *self, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return hl_arq_next_payload(&((pattern_end *)self)->protocol, payload, size, ticket);
}

static inline void pattern_settle(void *self, uint32_t ticket, bool acked)
{
    hl_arq_settle(&((pattern_end *)self)->protocol, ticket, acked);
}

static inline void pattern_deliver(void *self, const uint8_t *payload, size_t size)
{
    hl_arq_deliver(&((pattern_end *)self)->protocol, payload, size);
}

static inline bool pattern_is_finished(void *self)
{
    return ((pattern_end *)self)->protocol.finished;
}

static inline pattern_end *pattern_end_create(uint32_t id, int64_t send_length, bool receives)
{
    pattern_end *end = calloc(1, sizeof *end);
    assert_non_null(end);
    end->send_length = (uint64_t)send_length;
    end->source_limit = UINT64_MAX;
    hl_arq_init(&end->protocol, id, pattern_timeout_s,
                send_length == NO_STREAM ? NULL : calloc(1, sizeof(hl_arq_sender)),
                receives ? calloc(1, sizeof(hl_arq_receiver)) : NULL);
    return end;
}

static inline void pattern_end_destroy(pattern_end *end)
{
    if (!end)
        return;
    free(end->protocol.sender);
    free(end->protocol.receiver);
    free(end);
}

/* End 0 sends to end 1, over a clean link with a HARQ time limit of 40 ms. */
static inline link_model pattern_link(uint64_t seed, int64_t length, int64_t reverse_length)
{
    static const model_calls calls = {pattern_advance, pattern_next, pattern_settle,
                                      pattern_deliver, pattern_is_finished};
    return (link_model){
        .calls = &calls,
        .ends = {pattern_end_create((uint32_t)(2 * seed + 1), length, reverse_length != NO_STREAM),
                 pattern_end_create((uint32_t)(2 * seed + 2), reverse_length, true)},
        .paths = {model_clean_path(50, 116), model_clean_path(50, 116)},
        .harq_limit_frames = 8,
        .random = {seed},
    };
}

static inline void pattern_link_release(link_model *link)
{
    pattern_end_destroy(link->ends[0]);
    pattern_end_destroy(link->ends[1]);
    model_release(link);
}

static inline pattern_end *end_of(const link_model *link, int index)
{
    return link->ends[index];
}

static inline hl_arq *protocol_of(const link_model *link, int index)
{
    return &end_of(link, index)->protocol;
}

static inline void assert_crossed(const link_model *link, int from)
{
    int to = link->loopback ? from : 1 - from;
    hl_transfer_progress sent = hl_arq_progress(protocol_of(link, from), HL_SENDING);
    hl_transfer_progress received = hl_arq_progress(protocol_of(link, to), HL_RECEIVING);
    assert_int_equal(sent.state, HL_TRANSFER_DONE);
    assert_int_equal(received.state, HL_TRANSFER_DONE);
    assert_int_equal(sent.done_bytes, end_of(link, from)->send_length);
    assert_int_equal(received.done_bytes, sent.done_bytes);
    assert_int_equal(received.total_bytes, sent.done_bytes);
    assert_int_equal(end_of(link, to)->wrong_bytes, 0);
}

#endif
