#include "modem/traffic/arq/arq.h"

#include "modem/traffic/arq/resume.h"

#include <string.h>

/* A hello keeps this layout in every version, so that ends can tell that they differ. */
enum { HELLO_MAGIC = 1, HELLO_VERSION = 4, HELLO_FLAGS = 5, HELLO_ID = 6, HELLO_ECHO = 10 };
enum { MAGIC = 0x48514c, MAGIC_BYTES = 3 }; /* "HQL" */
enum { FLAG_SENDS = 1 << HL_SENDING, FLAG_RECEIVES = 1 << HL_RECEIVING, FLAG_KNOWS_READER = 4 };
enum { FLAG_CAN_RESUME = 8 };

enum { RESULT_WAY = 0, RESULT_IS_ANSWER = 1, RESULT_OUTCOME = 2, RESULT_DIGEST = 3 };
enum { RESULT_DIGEST_BYTES = 8 };
enum { TICKET_IS_ANSWER = 2 }; /* beside the way, in a result's ticket */

enum {
    TIMEOUT_MIN_HARQ_LIMITS = 8,
    MESSAGES_PER_TIMEOUT = 16, /* so that a link that loses half of them stays up */
    ANSWERS_WANTED = 2,        /* a single ACK may be misread feedback */
};

static const double min_repeat_s = 0.1, min_keepalive_s = 1;

void hl_arq_init(hl_arq *arq, uint32_t id, double timeout_s, hl_arq_sender *sender,
                 hl_arq_receiver *receiver)
{
    *arq = (hl_arq){
        .timers = {.repeat_s = min_repeat_s, .keepalive_s = min_keepalive_s},
        .timeout_s = timeout_s,
        .id = id,
        .transfers = {[HL_SENDING].state = sender ? HL_TRANSFER_WAITING : HL_TRANSFER_NONE,
                      [HL_RECEIVING].state = receiver ? HL_TRANSFER_WAITING : HL_TRANSFER_NONE},
        .sender = sender,
        .receiver = receiver,
    };
}

static bool is_in(const hl_arq *arq, hl_transfer_way way, hl_transfer_state state)
{
    return arq->transfers[way].state == state;
}

bool hl_arq_is_open(const hl_arq *arq, hl_transfer_way way)
{
    return is_in(arq, way, HL_TRANSFER_WAITING) || is_in(arq, way, HL_TRANSFER_RUNNING);
}

static bool is_any_open(const hl_arq *arq)
{
    return hl_arq_is_open(arq, HL_SENDING) || hl_arq_is_open(arq, HL_RECEIVING);
}

/* A stream that has arrived whole is stored whatever becomes of the link or the other end. */
static bool is_only_storing(const hl_arq *arq, hl_transfer_way way)
{
    return way == HL_RECEIVING && is_in(arq, way, HL_TRANSFER_RUNNING) &&
           hl_arq_receiver_is_whole(arq->receiver);
}

double hl_arq_timeout_s(const hl_arq *arq)
{
    return fmax(arq->timeout_s, TIMEOUT_MIN_HARQ_LIMITS * arq->timers.harq_limit_s);
}

hl_transfer_progress hl_arq_progress(const hl_arq *arq, hl_transfer_way way)
{
    hl_transfer_progress progress = {.state = arq->transfers[way].state, .total_bytes = -1};
    const hl_arq_sender *sender = arq->sender;
    const hl_arq_receiver *receiver = arq->receiver;
    if (way == HL_SENDING && sender) {
        progress.done_bytes = progress.state == HL_TRANSFER_DONE ? sender->sent : sender->confirmed;
        progress.total_bytes = sender->has_length ? (int64_t)sender->length : -1;
        progress.resent_bytes = sender->resent_bytes;
        progress.resumed_bytes = sender->start;
    } else if (way == HL_RECEIVING && receiver) {
        progress.done_bytes = receiver->in_order;
        progress.total_bytes = receiver->has_length ? (int64_t)receiver->length : -1;
        progress.resumed_bytes = receiver->start;
    }
    progress.done_bytes += progress.resumed_bytes;
    if (progress.total_bytes >= 0)
        progress.total_bytes += (int64_t)progress.resumed_bytes;
    return progress;
}

/* Closing */

static void begin_closing(hl_arq *arq, hl_transfer *transfer, hl_closing closing)
{
    transfer->closing = closing;
    transfer->answers_acked = 0;
    transfer->peer_heard_s = transfer->next_result_s = arq->timers.now_s;
}

void hl_arq_end(hl_arq *arq, hl_transfer_way way, hl_arq_outcome outcome)
{
    if (!hl_arq_is_open(arq, way))
        return;
    hl_transfer *transfer = &arq->transfers[way];
    if (transfer->state == HL_TRANSFER_RUNNING)
        begin_closing(arq, transfer, HL_CLOSING_TELLING);
    transfer->state = outcome == HL_ARQ_VERIFIED ? HL_TRANSFER_DONE : HL_TRANSFER_FAILED;
    transfer->outcome = outcome;
    transfer->ended_s = arq->timers.now_s;
}

/* A receiver lingers longer after success, because the sender fails unless it hears the result. */
static bool is_lingering(const hl_arq *arq, const hl_transfer *transfer)
{
    if (transfer->closing == HL_CLOSING_QUIET)
        return false;
    const hl_traffic_timers *timers = &arq->timers;
    bool patient = transfer->closing == HL_CLOSING_TELLING && transfer->state == HL_TRANSFER_DONE;
    double linger_s =
        patient ? fmax(3, 6 * timers->harq_limit_s) : fmax(0.25, 2 * timers->harq_limit_s);
    return timers->now_s - transfer->peer_heard_s < linger_s &&
           timers->now_s - transfer->ended_s < fmax(linger_s, hl_arq_timeout_s(arq));
}

static bool is_any_lingering(const hl_arq *arq)
{
    return is_lingering(arq, &arq->transfers[HL_SENDING]) ||
           is_lingering(arq, &arq->transfers[HL_RECEIVING]);
}

static bool next_result(hl_arq *arq, hl_transfer_way way, uint8_t *payload, size_t size,
                        uint32_t *ticket)
{
    const hl_traffic_timers *timers = &arq->timers;
    hl_transfer *transfer = &arq->transfers[way];
    if (timers->now_s < transfer->next_result_s || !is_lingering(arq, transfer))
        return false;
    transfer->next_result_s = timers->now_s + timers->repeat_s / 4;

    bool is_answer = transfer->closing == HL_CLOSING_ANSWERING;
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_RESULT, arq->outgoing);
    body[RESULT_WAY] = (uint8_t)way;
    body[RESULT_IS_ANSWER] = is_answer;
    body[RESULT_OUTCOME] = (uint8_t)transfer->outcome;
    if (way == HL_RECEIVING && transfer->state == HL_TRANSFER_DONE)
        memcpy(body + RESULT_DIGEST, arq->receiver->trailer + HL_TRAILER_LENGTH_BYTES,
               RESULT_DIGEST_BYTES);
    *ticket = hl_ticket(HL_MESSAGE_RESULT, (unsigned)way | (is_answer ? TICKET_IS_ANSWER : 0U));
    return true;
}

static void settle_result(hl_arq *arq, uint32_t ticket_detail, bool acked)
{
    hl_transfer *transfer = &arq->transfers[ticket_detail & 1];
    if (!acked)
        transfer->next_result_s = 0;
    else if (ticket_detail & TICKET_IS_ANSWER && transfer->closing == HL_CLOSING_ANSWERING &&
             ++transfer->answers_acked >= ANSWERS_WANTED)
        transfer->closing = HL_CLOSING_QUIET;
}

static bool confirms_our_stream(const hl_arq *arq, const uint8_t *body)
{
    const hl_arq_sender *sender = arq->sender;
    return hl_arq_sender_has_sent_all(sender) &&
           memcmp(body + RESULT_DIGEST, sender->trailer + HL_TRAILER_LENGTH_BYTES,
                  RESULT_DIGEST_BYTES) == 0;
}

static void take_result(hl_arq *arq, const uint8_t *body)
{
    hl_transfer_way way = body[RESULT_WAY] == HL_SENDING ? HL_RECEIVING : HL_SENDING;
    hl_transfer *transfer = &arq->transfers[way];
    if (body[RESULT_IS_ANSWER]) {
        if (transfer->closing == HL_CLOSING_TELLING)
            transfer->closing = HL_CLOSING_QUIET;
        return;
    }
    if (transfer->state == HL_TRANSFER_RUNNING) {
        hl_arq_outcome outcome = (hl_arq_outcome)hl_min(body[RESULT_OUTCOME], HL_ARQ_UNKNOWN);
        if (outcome == HL_ARQ_VERIFIED ? way != HL_SENDING || !confirms_our_stream(arq, body)
                                       : is_only_storing(arq, way))
            return;
        hl_arq_end(arq, way, outcome);
        transfer->ended_by_peer = true;
    }
    if (transfer->state == HL_TRANSFER_DONE || transfer->state == HL_TRANSFER_FAILED)
        begin_closing(arq, transfer, HL_CLOSING_ANSWERING);
}

/* Meeting the other end */

static bool next_hello(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    const hl_traffic_timers *timers = &arq->timers;
    uint32_t reader_id = arq->hello_owed_to;
    if (!reader_id) {
        if (arq->peer_knows_us || timers->now_s < arq->next_hello_s ||
            !(is_any_open(arq) || is_any_lingering(arq)))
            return false;
        reader_id = arq->peer_id;
    }
    arq->hello_owed_to = 0;
    arq->next_hello_s = timers->now_s + timers->repeat_s;

    unsigned flags = reader_id && reader_id == arq->peer_id ? FLAG_KNOWS_READER : 0;
    for (hl_transfer_way way = 0; way < HL_TRANSFER_WAYS; way++)
        if (!is_in(arq, way, HL_TRANSFER_NONE) && !is_in(arq, way, HL_TRANSFER_DONE))
            flags |= 1U << way;
    if (arq->sender && arq->sender->can_resume)
        flags |= FLAG_CAN_RESUME;
    memset(payload, 0, size);
    payload[0] = HL_MESSAGE_HELLO;
    hl_wire_put(payload + HELLO_MAGIC, MAGIC_BYTES, MAGIC);
    payload[HELLO_VERSION] = HL_TRAFFIC_VERSION;
    payload[HELLO_FLAGS] = (uint8_t)flags;
    hl_wire_put(payload + HELLO_ID, 4, arq->id);
    hl_wire_put(payload + HELLO_ECHO, 4, reader_id);
    *ticket = hl_ticket(HL_MESSAGE_HELLO, 0);
    return true;
}

static void begin_transfer(hl_arq *arq, hl_transfer_way way, bool peer_takes_part)
{
    hl_transfer *transfer = &arq->transfers[way];
    if (transfer->state == HL_TRANSFER_RUNNING) {
        hl_arq_end(arq, way, HL_ARQ_PEER_RESTARTED);
    } else if (transfer->state != HL_TRANSFER_WAITING) {
        transfer->closing = HL_CLOSING_QUIET; /* the outcome was meant for the earlier peer */
    } else if (peer_takes_part || way == HL_SENDING) {
        transfer->state = HL_TRANSFER_RUNNING;
        transfer->progress_s = arq->timers.now_s;
        if (arq->peer_version != HL_TRAFFIC_VERSION)
            hl_arq_end(arq, way, HL_ARQ_OTHER_VERSION);
        else if (!peer_takes_part)
            hl_arq_end(arq, way, HL_ARQ_NO_RECEIVER);
    }
}

static void begin_session(hl_arq *arq, uint32_t peer_id, const uint8_t *hello)
{
    arq->peer_id = peer_id;
    arq->peer_version = hello[HELLO_VERSION];
    arq->peer_knows_us = false;
    arq->peer_can_resume = hello[HELLO_FLAGS] & FLAG_CAN_RESUME;
    arq->outgoing = hl_session_id_between(arq->id, peer_id);
    arq->incoming = hl_session_id_between(peer_id, arq->id);
    begin_transfer(arq, HL_SENDING, hello[HELLO_FLAGS] & FLAG_RECEIVES);
    begin_transfer(arq, HL_RECEIVING, hello[HELLO_FLAGS] & FLAG_SENDS);
    if (is_in(arq, HL_RECEIVING, HL_TRANSFER_RUNNING))
        arq->receiver->offers &= arq->peer_can_resume && !arq->overhears;
}

/* An end that is about to exit ignores new peers, so that they wait for the next run instead. */
static bool welcomes_newcomers(const hl_arq *arq)
{
    if (!arq->sender && !arq->receiver)
        return true;
    return is_any_open(arq) && !is_only_storing(arq, HL_RECEIVING);
}

static void take_hello(hl_arq *arq, const uint8_t *hello)
{
    uint32_t author_id = (uint32_t)hl_wire_get(hello + HELLO_ID, 4);
    if (hl_wire_get(hello + HELLO_MAGIC, MAGIC_BYTES) != MAGIC || !author_id ||
        (author_id != arq->peer_id && !welcomes_newcomers(arq)))
        return;
    uint32_t echo = (uint32_t)hl_wire_get(hello + HELLO_ECHO, 4);
    if (arq->overhears && echo && is_in(arq, HL_RECEIVING, HL_TRANSFER_WAITING)) {
        arq->id = echo;
        arq->peer_id = 0;
    }
    /* Only the echo of this run's identity proves that a hello is not left from an earlier one. */
    bool is_fresh = echo == arq->id;
    if (is_fresh && author_id != arq->peer_id)
        begin_session(arq, author_id, hello);
    if (is_fresh && hello[HELLO_FLAGS] & FLAG_KNOWS_READER)
        arq->peer_knows_us = true;
    else
        arq->hello_owed_to = author_id;
}

/* Timers and dispatch */

static void move_clock(hl_arq *arq, double air_time_s, double harq_limit_s)
{
    hl_traffic_timers *timers = &arq->timers;
    if (isfinite(air_time_s)) {
        /* Air time may start anywhere, and step back when a radio is restarted. */
        if (arq->has_air_time && air_time_s > arq->air_time_s)
            timers->now_s += air_time_s - arq->air_time_s;
        arq->air_time_s = air_time_s;
        arq->has_air_time = true;
    }
    if (isfinite(harq_limit_s) && harq_limit_s > 0)
        timers->harq_limit_s = harq_limit_s;
    double longest_s = hl_arq_timeout_s(arq) / MESSAGES_PER_TIMEOUT;
    timers->repeat_s = fmin(fmax(timers->harq_limit_s / 4, min_repeat_s), longest_s);
    timers->keepalive_s = fmin(fmax(timers->harq_limit_s, min_keepalive_s), longest_s);
}

void hl_arq_note_proof(hl_arq *arq)
{
    if (is_in(arq, HL_SENDING, HL_TRANSFER_WAITING))
        arq->transfers[HL_SENDING].progress_s = arq->timers.now_s;
}

static void check_timeout(hl_arq *arq, hl_transfer_way way)
{
    const hl_transfer *transfer = &arq->transfers[way];
    if (arq->timers.now_s - transfer->progress_s < hl_arq_timeout_s(arq))
        return;
    if (transfer->state == HL_TRANSFER_RUNNING && !is_only_storing(arq, way))
        hl_arq_end(arq, way, HL_ARQ_TIMED_OUT);
    else if (transfer->state == HL_TRANSFER_WAITING && way == HL_SENDING)
        hl_arq_end(arq, way, HL_ARQ_NO_PEER);
}

void hl_arq_advance(hl_arq *arq, double air_time_s, double harq_limit_s)
{
    move_clock(arq, air_time_s, harq_limit_s);
    check_timeout(arq, HL_SENDING);
    check_timeout(arq, HL_RECEIVING);
    /* A failure must not hide behind a wait that has no limit. */
    if (is_in(arq, HL_SENDING, HL_TRANSFER_FAILED) && is_in(arq, HL_RECEIVING, HL_TRANSFER_WAITING))
        hl_arq_end(arq, HL_RECEIVING, HL_ARQ_NO_PEER);

    if (is_in(arq, HL_SENDING, HL_TRANSFER_RUNNING))
        hl_arq_sender_advance(arq->sender, &arq->timers);
    if (is_in(arq, HL_RECEIVING, HL_TRANSFER_RUNNING))
        hl_arq_receiver_advance(arq->receiver, &arq->timers);
    if ((arq->sender || arq->receiver) && !is_any_open(arq) && !is_any_lingering(arq))
        arq->finished = true;
}

static bool next_of_sender(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return hl_resume_next_start(arq->sender, arq->outgoing, payload, size, ticket) ||
           hl_arq_sender_next_control(arq->sender, &arq->timers, arq->outgoing, payload, size,
                                      ticket);
}

static bool next_of_receiver(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return (arq->receiver->offers ? hl_resume_next_offer : hl_arq_receiver_next_status)(
        arq->receiver, &arq->timers, arq->outgoing, payload, size, ticket);
}

static bool next_control(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return next_hello(arq, payload, size, ticket) ||
           next_result(arq, HL_RECEIVING, payload, size, ticket) ||
           next_result(arq, HL_SENDING, payload, size, ticket) ||
           (is_in(arq, HL_SENDING, HL_TRANSFER_RUNNING) &&
            next_of_sender(arq, payload, size, ticket)) ||
           (is_in(arq, HL_RECEIVING, HL_TRANSFER_RUNNING) &&
            next_of_receiver(arq, payload, size, ticket));
}

static bool next_data(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return is_in(arq, HL_SENDING, HL_TRANSFER_RUNNING) &&
           hl_arq_sender_next_data(arq->sender, &arq->timers, arq->outgoing, payload, size, ticket);
}

bool hl_arq_next_payload(hl_arq *arq, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (size < HL_MIN_TRAFFIC_PAYLOAD_BYTES)
        return false;
    /* Data gets at least every second payload, however many control messages are due. */
    bool data_first = arq->last_was_control;
    arq->last_was_control = false;
    if (data_first && next_data(arq, payload, size, ticket))
        return true;
    arq->last_was_control = next_control(arq, payload, size, ticket);
    return arq->last_was_control || next_data(arq, payload, size, ticket);
}

void hl_arq_settle(hl_arq *arq, uint32_t ticket, bool acked)
{
    hl_message_type type = (hl_message_type)(ticket >> HL_TICKET_DETAIL_BITS);
    uint32_t detail = ticket & HL_TICKET_DETAIL_MASK;
    if (type == HL_MESSAGE_RESULT)
        settle_result(arq, detail, acked);
    else if (acked)
        return;
    else if (type == HL_MESSAGE_HELLO)
        arq->next_hello_s = 0;
    else if (type == HL_MESSAGE_STATUS && arq->receiver)
        hl_arq_receiver_note_failure(arq->receiver, detail);
    else if (arq->sender)
        hl_arq_sender_note_failure(arq->sender, type, detail);
}

/* These return true for progress, as the sender's and the receiver's own functions do. */
static bool take_as_sender(hl_arq *arq, const uint8_t *payload, size_t size)
{
    return payload[0] == HL_MESSAGE_OFFER
               ? hl_resume_take_offer(arq->sender, payload + HL_TAGGED_HEADER_BYTES)
               : hl_arq_sender_take_status(arq->sender, payload, size);
}

static bool take_as_receiver(hl_arq *arq, const uint8_t *payload, size_t size)
{
    const uint8_t *body = payload + HL_TAGGED_HEADER_BYTES;
    if (payload[0] != HL_MESSAGE_START)
        return hl_arq_receiver_take(arq->receiver, &arq->timers, arq->incoming, payload, size);
    if (arq->overhears && hl_resume_read_start(body) > 0)
        hl_arq_end(arq, HL_RECEIVING, HL_ARQ_LACKS_START);
    hl_resume_take_start(arq->receiver, body);
    return false;
}

static void take_stream_message(hl_arq *arq, const uint8_t *payload, size_t size)
{
    bool is_for_sender = payload[0] == HL_MESSAGE_STATUS || payload[0] == HL_MESSAGE_OFFER;
    hl_transfer_way way = is_for_sender ? HL_SENDING : HL_RECEIVING;
    hl_transfer *transfer = &arq->transfers[way];
    if (payload[0] < HL_MESSAGE_DATA)
        transfer->peer_heard_s = arq->timers.now_s;
    if (transfer->state != HL_TRANSFER_RUNNING)
        return;
    if (is_for_sender ? take_as_sender(arq, payload, size) : take_as_receiver(arq, payload, size))
        transfer->progress_s = arq->timers.now_s;
    /* Bytes beyond the end of the stream came from somewhere else. */
    if (way == HL_RECEIVING && hl_arq_receiver_has_trailer(arq->receiver) &&
        arq->receiver->in_order > arq->receiver->length)
        hl_arq_end(arq, way, HL_ARQ_HASH_MISMATCH);
}

static bool is_tagged(uint8_t type)
{
    return (type >= HL_MESSAGE_SHORT_DATA && type <= HL_MESSAGE_RESULT) ||
           type == HL_MESSAGE_OFFER || type == HL_MESSAGE_START;
}

void hl_arq_deliver(hl_arq *arq, const uint8_t *payload, size_t size)
{
    if (size < HL_MIN_TRAFFIC_PAYLOAD_BYTES)
        return;
    uint8_t type = payload[0];
    if (type >= HL_MESSAGE_DATA) {
        take_stream_message(arq, payload, size);
    } else if (type == HL_MESSAGE_HELLO) {
        take_hello(arq, payload);
    } else if (is_tagged(type) && arq->peer_id &&
               hl_wire_get(payload + 1, 2) == arq->incoming.tag) {
        arq->peer_knows_us = true;
        if (type == HL_MESSAGE_RESULT)
            take_result(arq, payload + HL_TAGGED_HEADER_BYTES);
        else
            take_stream_message(arq, payload, size);
    }
}
