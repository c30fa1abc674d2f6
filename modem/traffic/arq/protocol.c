#include "modem/traffic/arq/protocol.h"

#include <string.h>

/* A hello keeps this layout in every version, so that ends can tell that they differ. */
enum { HELLO_MAGIC = 1, HELLO_VERSION = 4, HELLO_FLAGS = 5, HELLO_ID = 6, HELLO_ECHO = 10 };
enum { MAGIC = 0x48514c, MAGIC_BYTES = 3 }; /* "HQL" */
enum { FLAG_SENDS = 1 << HL_SENDING, FLAG_RECEIVES = 1 << HL_RECEIVING, FLAG_KNOWS_READER = 4 };

enum { RESULT_WAY = 0, RESULT_IS_ANSWER = 1, RESULT_OUTCOME = 2, RESULT_DIGEST = 3 };
enum { RESULT_DIGEST_BYTES = 8 };
enum { TICKET_IS_ANSWER = 2 }; /* beside the way, in a result's ticket */

enum {
    TIMEOUT_MIN_ROUND_TRIPS = 8,
    MESSAGES_PER_TIMEOUT = 16, /* so that a link that loses half of them stays up */
    ANSWERS_WANTED = 2,        /* one ACK may be false */
};

static const double min_repeat_s = 0.1, min_keepalive_s = 1;

void hl_protocol_init(hl_protocol *protocol, uint32_t id, double timeout_s, hl_sender *sender,
                      hl_receiver *receiver)
{
    *protocol = (hl_protocol){
        .context = {.repeat_s = min_repeat_s, .keepalive_s = min_keepalive_s},
        .timeout_s = timeout_s,
        .id = id,
        .transfers = {[HL_SENDING].state = sender ? HL_TRANSFER_WAITING : HL_TRANSFER_NONE,
                      [HL_RECEIVING].state = receiver ? HL_TRANSFER_WAITING : HL_TRANSFER_NONE},
        .sender = sender,
        .receiver = receiver,
    };
}

static bool is_in(const hl_protocol *protocol, hl_transfer_way way, hl_transfer_state state)
{
    return protocol->transfers[way].state == state;
}

bool hl_protocol_is_open(const hl_protocol *protocol, hl_transfer_way way)
{
    return is_in(protocol, way, HL_TRANSFER_WAITING) || is_in(protocol, way, HL_TRANSFER_RUNNING);
}

static bool is_any_open(const hl_protocol *protocol)
{
    return hl_protocol_is_open(protocol, HL_SENDING) || hl_protocol_is_open(protocol, HL_RECEIVING);
}

/* A stream that has arrived whole is stored whatever becomes of the link or the other end. */
static bool is_only_storing(const hl_protocol *protocol, hl_transfer_way way)
{
    return way == HL_RECEIVING && is_in(protocol, way, HL_TRANSFER_RUNNING) &&
           hl_receiver_is_whole(protocol->receiver);
}

double hl_protocol_timeout_s(const hl_protocol *protocol)
{
    return fmax(protocol->timeout_s, TIMEOUT_MIN_ROUND_TRIPS * protocol->context.round_trip_s);
}

hl_transfer_progress hl_protocol_progress(const hl_protocol *protocol, hl_transfer_way way)
{
    hl_transfer_progress progress = {.state = protocol->transfers[way].state, .total_bytes = -1};
    const hl_sender *sender = protocol->sender;
    const hl_receiver *receiver = protocol->receiver;
    if (way == HL_SENDING && sender) {
        progress.done_bytes = progress.state == HL_TRANSFER_DONE ? sender->sent : sender->confirmed;
        progress.total_bytes = sender->has_length ? (int64_t)sender->length : -1;
        progress.resent_bytes = sender->resent_bytes;
    } else if (way == HL_RECEIVING && receiver) {
        progress.done_bytes = receiver->in_order;
        progress.total_bytes = receiver->has_length ? (int64_t)receiver->length : -1;
    }
    return progress;
}

/* Closing */

static void begin_closing(hl_protocol *protocol, hl_transfer *transfer, hl_closing closing)
{
    transfer->closing = closing;
    transfer->answers_acked = 0;
    transfer->peer_heard_s = transfer->next_result_s = protocol->context.now_s;
}

void hl_protocol_end(hl_protocol *protocol, hl_transfer_way way, hl_outcome outcome)
{
    if (!hl_protocol_is_open(protocol, way))
        return;
    hl_transfer *transfer = &protocol->transfers[way];
    if (transfer->state == HL_TRANSFER_RUNNING)
        begin_closing(protocol, transfer, HL_CLOSING_TELLING);
    transfer->state = outcome == HL_OUTCOME_VERIFIED ? HL_TRANSFER_DONE : HL_TRANSFER_FAILED;
    transfer->outcome = outcome;
    transfer->ended_s = protocol->context.now_s;
}

/* Success is worth a longer wait, because the sender fails unless it hears of it. */
static bool is_lingering(const hl_protocol *protocol, const hl_transfer *transfer)
{
    if (transfer->closing == HL_CLOSING_QUIET)
        return false;
    const hl_traffic_context *context = &protocol->context;
    bool patient = transfer->closing == HL_CLOSING_TELLING && transfer->state == HL_TRANSFER_DONE;
    double linger_s =
        patient ? fmax(3, 6 * context->round_trip_s) : fmax(0.25, 2 * context->round_trip_s);
    return context->now_s - transfer->peer_heard_s < linger_s &&
           context->now_s - transfer->ended_s < fmax(linger_s, hl_protocol_timeout_s(protocol));
}

static bool is_any_lingering(const hl_protocol *protocol)
{
    return is_lingering(protocol, &protocol->transfers[HL_SENDING]) ||
           is_lingering(protocol, &protocol->transfers[HL_RECEIVING]);
}

static bool next_result(hl_protocol *protocol, hl_transfer_way way, uint8_t *payload, size_t size,
                        uint32_t *ticket)
{
    const hl_traffic_context *context = &protocol->context;
    hl_transfer *transfer = &protocol->transfers[way];
    if (context->now_s < transfer->next_result_s || !is_lingering(protocol, transfer))
        return false;
    transfer->next_result_s = context->now_s + context->repeat_s / 4;

    bool is_answer = transfer->closing == HL_CLOSING_ANSWERING;
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_RESULT, context->outgoing);
    body[RESULT_WAY] = (uint8_t)way;
    body[RESULT_IS_ANSWER] = is_answer;
    body[RESULT_OUTCOME] = (uint8_t)transfer->outcome;
    if (way == HL_RECEIVING && transfer->state == HL_TRANSFER_DONE)
        memcpy(body + RESULT_DIGEST, protocol->receiver->trailer + HL_TRAILER_LENGTH_BYTES,
               RESULT_DIGEST_BYTES);
    *ticket = hl_ticket(HL_MESSAGE_RESULT, (unsigned)way | (is_answer ? TICKET_IS_ANSWER : 0U));
    return true;
}

static void settle_result(hl_protocol *protocol, uint32_t ticket_detail, bool acked)
{
    hl_transfer *transfer = &protocol->transfers[ticket_detail & 1];
    if (!acked)
        transfer->next_result_s = 0;
    else if (ticket_detail & TICKET_IS_ANSWER && transfer->closing == HL_CLOSING_ANSWERING &&
             ++transfer->answers_acked >= ANSWERS_WANTED)
        transfer->closing = HL_CLOSING_QUIET;
}

static bool confirms_our_stream(const hl_protocol *protocol, const uint8_t *body)
{
    const hl_sender *sender = protocol->sender;
    return hl_sender_has_sent_all(sender) &&
           memcmp(body + RESULT_DIGEST, sender->trailer + HL_TRAILER_LENGTH_BYTES,
                  RESULT_DIGEST_BYTES) == 0;
}

static void take_result(hl_protocol *protocol, const uint8_t *body)
{
    hl_transfer_way way = body[RESULT_WAY] == HL_SENDING ? HL_RECEIVING : HL_SENDING;
    hl_transfer *transfer = &protocol->transfers[way];
    if (body[RESULT_IS_ANSWER]) {
        if (transfer->closing == HL_CLOSING_TELLING)
            transfer->closing = HL_CLOSING_QUIET;
        return;
    }
    if (transfer->state == HL_TRANSFER_RUNNING) {
        hl_outcome outcome = (hl_outcome)hl_min(body[RESULT_OUTCOME], HL_OUTCOME_UNKNOWN);
        if (outcome == HL_OUTCOME_VERIFIED
                ? way != HL_SENDING || !confirms_our_stream(protocol, body)
                : is_only_storing(protocol, way))
            return;
        hl_protocol_end(protocol, way, outcome);
        transfer->ended_by_peer = true;
    }
    if (transfer->state == HL_TRANSFER_DONE || transfer->state == HL_TRANSFER_FAILED)
        begin_closing(protocol, transfer, HL_CLOSING_ANSWERING);
}

/* Meeting the other end */

static bool next_hello(hl_protocol *protocol, uint8_t *payload, size_t size, uint32_t *ticket)
{
    const hl_traffic_context *context = &protocol->context;
    uint32_t reader_id = protocol->hello_owed_to;
    if (!reader_id) {
        if (protocol->peer_knows_us || context->now_s < protocol->next_hello_s ||
            !(is_any_open(protocol) || is_any_lingering(protocol)))
            return false;
        reader_id = protocol->peer_id;
    }
    protocol->hello_owed_to = 0;
    protocol->next_hello_s = context->now_s + context->repeat_s;

    unsigned flags = reader_id && reader_id == protocol->peer_id ? FLAG_KNOWS_READER : 0;
    for (hl_transfer_way way = 0; way < HL_TRANSFER_WAYS; way++)
        if (!is_in(protocol, way, HL_TRANSFER_NONE) && !is_in(protocol, way, HL_TRANSFER_DONE))
            flags |= 1U << way;
    memset(payload, 0, size);
    payload[0] = HL_MESSAGE_HELLO;
    hl_wire_put(payload + HELLO_MAGIC, MAGIC_BYTES, MAGIC);
    payload[HELLO_VERSION] = HL_TRAFFIC_VERSION;
    payload[HELLO_FLAGS] = (uint8_t)flags;
    hl_wire_put(payload + HELLO_ID, 4, protocol->id);
    hl_wire_put(payload + HELLO_ECHO, 4, reader_id);
    *ticket = hl_ticket(HL_MESSAGE_HELLO, 0);
    return true;
}

static void begin_transfer(hl_protocol *protocol, hl_transfer_way way, bool peer_takes_part)
{
    hl_transfer *transfer = &protocol->transfers[way];
    if (transfer->state == HL_TRANSFER_RUNNING) {
        hl_protocol_end(protocol, way, HL_OUTCOME_PEER_RESTARTED);
    } else if (transfer->state != HL_TRANSFER_WAITING) {
        transfer->closing = HL_CLOSING_QUIET; /* the outcome was meant for the earlier peer */
    } else if (peer_takes_part || way == HL_SENDING) {
        transfer->state = HL_TRANSFER_RUNNING;
        transfer->progress_s = protocol->context.now_s;
        if (protocol->peer_version != HL_TRAFFIC_VERSION)
            hl_protocol_end(protocol, way, HL_OUTCOME_OTHER_VERSION);
        else if (!peer_takes_part)
            hl_protocol_end(protocol, way, HL_OUTCOME_NO_RECEIVER);
    }
}

static void begin_session(hl_protocol *protocol, uint32_t peer_id, const uint8_t *hello)
{
    protocol->peer_id = peer_id;
    protocol->peer_version = hello[HELLO_VERSION];
    protocol->peer_knows_us = false;
    protocol->context.outgoing = hl_wire_key_between(protocol->id, peer_id);
    protocol->context.incoming = hl_wire_key_between(peer_id, protocol->id);
    begin_transfer(protocol, HL_SENDING, hello[HELLO_FLAGS] & FLAG_RECEIVES);
    begin_transfer(protocol, HL_RECEIVING, hello[HELLO_FLAGS] & FLAG_SENDS);
}

/* An end that is about to leave keeps silent, so that a newcomer waits for its successor. */
static bool welcomes_newcomers(const hl_protocol *protocol)
{
    if (!protocol->sender && !protocol->receiver)
        return true;
    return is_any_open(protocol) && !is_only_storing(protocol, HL_RECEIVING);
}

static void take_hello(hl_protocol *protocol, const uint8_t *hello)
{
    uint32_t author_id = (uint32_t)hl_wire_get(hello + HELLO_ID, 4);
    if (hl_wire_get(hello + HELLO_MAGIC, MAGIC_BYTES) != MAGIC || !author_id ||
        (author_id != protocol->peer_id && !welcomes_newcomers(protocol)))
        return;
    uint32_t echo = (uint32_t)hl_wire_get(hello + HELLO_ECHO, 4);
    if (protocol->overhears && echo && is_in(protocol, HL_RECEIVING, HL_TRANSFER_WAITING)) {
        protocol->id = echo;
        protocol->peer_id = 0;
    }
    /* Only the echo of this run's identity proves that a hello is not left from an earlier one. */
    bool is_fresh = echo == protocol->id;
    if (is_fresh && author_id != protocol->peer_id)
        begin_session(protocol, author_id, hello);
    if (is_fresh && hello[HELLO_FLAGS] & FLAG_KNOWS_READER)
        protocol->peer_knows_us = true;
    else
        protocol->hello_owed_to = author_id;
}

/* Timers and dispatch */

static void move_clock(hl_protocol *protocol, double air_time_s, double round_trip_s)
{
    hl_traffic_context *context = &protocol->context;
    if (isfinite(air_time_s)) {
        /* Air time may start anywhere, and step back when a radio is restarted. */
        if (protocol->has_air_time && air_time_s > protocol->air_time_s)
            context->now_s += air_time_s - protocol->air_time_s;
        protocol->air_time_s = air_time_s;
        protocol->has_air_time = true;
    }
    if (isfinite(round_trip_s) && round_trip_s > 0)
        context->round_trip_s = round_trip_s;
    double longest_s = hl_protocol_timeout_s(protocol) / MESSAGES_PER_TIMEOUT;
    context->repeat_s = fmin(fmax(context->round_trip_s / 4, min_repeat_s), longest_s);
    context->keepalive_s = fmin(fmax(context->round_trip_s, min_keepalive_s), longest_s);
}

void hl_protocol_note_proof(hl_protocol *protocol)
{
    if (is_in(protocol, HL_SENDING, HL_TRANSFER_WAITING))
        protocol->transfers[HL_SENDING].progress_s = protocol->context.now_s;
}

static void check_timeout(hl_protocol *protocol, hl_transfer_way way)
{
    const hl_transfer *transfer = &protocol->transfers[way];
    if (protocol->context.now_s - transfer->progress_s < hl_protocol_timeout_s(protocol))
        return;
    if (transfer->state == HL_TRANSFER_RUNNING && !is_only_storing(protocol, way))
        hl_protocol_end(protocol, way, HL_OUTCOME_TIMED_OUT);
    else if (transfer->state == HL_TRANSFER_WAITING && way == HL_SENDING)
        hl_protocol_end(protocol, way, HL_OUTCOME_NO_PEER);
}

void hl_protocol_advance(hl_protocol *protocol, double air_time_s, double round_trip_s)
{
    move_clock(protocol, air_time_s, round_trip_s);
    check_timeout(protocol, HL_SENDING);
    check_timeout(protocol, HL_RECEIVING);
    /* A failure must not hide behind a wait that has no limit. */
    if (is_in(protocol, HL_SENDING, HL_TRANSFER_FAILED) &&
        is_in(protocol, HL_RECEIVING, HL_TRANSFER_WAITING))
        hl_protocol_end(protocol, HL_RECEIVING, HL_OUTCOME_NO_PEER);

    if (is_in(protocol, HL_SENDING, HL_TRANSFER_RUNNING))
        hl_sender_advance(protocol->sender, &protocol->context);
    if (is_in(protocol, HL_RECEIVING, HL_TRANSFER_RUNNING))
        hl_receiver_advance(protocol->receiver, &protocol->context);
    if ((protocol->sender || protocol->receiver) && !is_any_open(protocol) &&
        !is_any_lingering(protocol))
        protocol->finished = true;
}

static bool next_control(hl_protocol *protocol, uint8_t *payload, size_t size, uint32_t *ticket)
{
    const hl_traffic_context *context = &protocol->context;
    return next_hello(protocol, payload, size, ticket) ||
           next_result(protocol, HL_RECEIVING, payload, size, ticket) ||
           next_result(protocol, HL_SENDING, payload, size, ticket) ||
           (is_in(protocol, HL_SENDING, HL_TRANSFER_RUNNING) &&
            hl_sender_next_control(protocol->sender, context, payload, size, ticket)) ||
           (is_in(protocol, HL_RECEIVING, HL_TRANSFER_RUNNING) &&
            hl_receiver_next_status(protocol->receiver, context, payload, size, ticket));
}

static bool next_data(hl_protocol *protocol, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return is_in(protocol, HL_SENDING, HL_TRANSFER_RUNNING) &&
           hl_sender_next_data(protocol->sender, &protocol->context, payload, size, ticket);
}

bool hl_protocol_next_payload(hl_protocol *protocol, uint8_t *payload, size_t size,
                              uint32_t *ticket)
{
    if (size < HL_MIN_TRAFFIC_PAYLOAD_BYTES)
        return false;
    /* Data gets at least every other place, however much there is to say. */
    bool data_first = protocol->last_was_control;
    protocol->last_was_control = false;
    if (data_first && next_data(protocol, payload, size, ticket))
        return true;
    protocol->last_was_control = next_control(protocol, payload, size, ticket);
    return protocol->last_was_control || next_data(protocol, payload, size, ticket);
}

void hl_protocol_settle(hl_protocol *protocol, uint32_t ticket, bool acked)
{
    hl_message_type type = (hl_message_type)(ticket >> HL_TICKET_DETAIL_BITS);
    uint32_t detail = ticket & HL_TICKET_DETAIL_MASK;
    if (type == HL_MESSAGE_RESULT)
        settle_result(protocol, detail, acked);
    else if (acked)
        return;
    else if (type == HL_MESSAGE_HELLO)
        protocol->next_hello_s = 0;
    else if (type == HL_MESSAGE_STATUS && protocol->receiver)
        hl_receiver_note_failure(protocol->receiver, detail);
    else if (protocol->sender)
        hl_sender_note_failure(protocol->sender, type, detail);
}

static void take_stream_message(hl_protocol *protocol, const uint8_t *payload, size_t size)
{
    hl_transfer_way way = payload[0] == HL_MESSAGE_STATUS ? HL_SENDING : HL_RECEIVING;
    hl_transfer *transfer = &protocol->transfers[way];
    if (payload[0] < HL_MESSAGE_DATA)
        transfer->peer_heard_s = protocol->context.now_s;
    if (transfer->state != HL_TRANSFER_RUNNING)
        return;
    if (way == HL_SENDING ? hl_sender_take_status(protocol->sender, payload, size)
                          : hl_receiver_take(protocol->receiver, &protocol->context, payload, size))
        transfer->progress_s = protocol->context.now_s;
    /* Bytes beyond the end of the stream came from somewhere else. */
    if (way == HL_RECEIVING && hl_receiver_has_trailer(protocol->receiver) &&
        protocol->receiver->in_order > protocol->receiver->length)
        hl_protocol_end(protocol, way, HL_OUTCOME_HASH_MISMATCH);
}

void hl_protocol_deliver(hl_protocol *protocol, const uint8_t *payload, size_t size)
{
    if (size < HL_MIN_TRAFFIC_PAYLOAD_BYTES)
        return;
    uint8_t type = payload[0];
    if (type >= HL_MESSAGE_DATA) {
        take_stream_message(protocol, payload, size);
    } else if (type == HL_MESSAGE_HELLO) {
        take_hello(protocol, payload);
    } else if (type >= HL_MESSAGE_SHORT_DATA && type <= HL_MESSAGE_RESULT && protocol->peer_id &&
               hl_wire_get(payload + 1, 2) == protocol->context.incoming.tag) {
        protocol->peer_knows_us = true;
        if (type == HL_MESSAGE_RESULT)
            take_result(protocol, payload + HL_TAGGED_HEADER_BYTES);
        else
            take_stream_message(protocol, payload, size);
    }
}
