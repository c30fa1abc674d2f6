#include "modem/traffic/arq/receiver.h"

#include <string.h>

enum {
    /* With this much unconfirmed, a status is sent early, before the sender's window fills. */
    PRESSING_BYTES = HL_WINDOW_BYTES / 16,
    LONGEST_HOLE_BYTES = (1 << 21) - 1, /* three bytes on the wire, so that one always fits */
    SWEEP_HARQ_LIMITS = 2,
    TICKET_HAS_HOLES = 1 << (HL_TICKET_DETAIL_BITS - 1), /* the other bits locate the first */
};

bool hl_arq_receiver_has_trailer(const hl_arq_receiver *receiver)
{
    return receiver->trailer_pieces == HL_TRAILER_ALL_PIECES;
}

bool hl_arq_receiver_is_whole(const hl_arq_receiver *receiver)
{
    return hl_arq_receiver_has_trailer(receiver) && receiver->in_order == receiver->length;
}

static uint64_t room_limit(const hl_arq_receiver *receiver)
{
    uint64_t limit = receiver->consumed + HL_WINDOW_BYTES;
    return hl_arq_receiver_has_trailer(receiver) ? hl_offset_min(limit, receiver->length) : limit;
}

static uint64_t find_overdue_hole(const hl_arq_receiver *receiver, uint64_t from)
{
    return hl_byte_map_find(&receiver->received, hl_offset_max(from, receiver->in_order),
                            receiver->overdue, false);
}

static void age_holes(hl_arq_receiver *receiver, const hl_traffic_timers *timers)
{
    while (receiver->mark_count > 0 &&
           timers->now_s - receiver->marks[0].time_s >= timers->harq_limit_s) {
        receiver->overdue = receiver->marks[0].highest;
        memmove(receiver->marks, receiver->marks + 1,
                (size_t)--receiver->mark_count * sizeof receiver->marks[0]);
    }
    int count = receiver->mark_count;
    double spacing_s = timers->harq_limit_s / HL_ARQ_RECEIVER_MARKS;
    if (count == HL_ARQ_RECEIVER_MARKS ||
        (count > 0 && timers->now_s - receiver->marks[count - 1].time_s < spacing_s))
        return;
    receiver->marks[count].time_s = timers->now_s;
    receiver->marks[count].highest = receiver->highest;
    receiver->mark_count++;
}

void hl_arq_receiver_advance(hl_arq_receiver *receiver, const hl_traffic_timers *timers)
{
    receiver->sweep_offset = find_overdue_hole(receiver, receiver->sweep_offset);
    if (receiver->sweep_offset >= receiver->overdue &&
        timers->now_s - receiver->sweep_began_s >= SWEEP_HARQ_LIMITS * timers->harq_limit_s) {
        receiver->sweep_offset = receiver->in_order;
        receiver->sweep_began_s = timers->now_s;
    }
    age_holes(receiver, timers);
}

/* Lists as many holes as fit, from the one at `hole` on. Returns the first that did not. */
static uint64_t write_holes(const hl_arq_receiver *receiver, uint64_t hole, uint8_t *at,
                            const uint8_t *end)
{
    uint64_t previous_end = receiver->in_order;
    while (hole < receiver->overdue) {
        uint64_t bound = hl_offset_min(receiver->overdue, hole + LONGEST_HOLE_BYTES);
        uint64_t hole_end = hl_byte_map_find(&receiver->received, hole, bound, true);
        uint8_t *entry = at;
        if (!hl_wire_put_varint(&at, end, hole - previous_end) ||
            !hl_wire_put_varint(&at, end, hole_end - hole)) {
            memset(entry, 0, (size_t)(end - entry));
            break;
        }
        previous_end = hole_end;
        hole = find_overdue_hole(receiver, hole_end);
    }
    return hole;
}

/* The hole that the next status should begin with, or `overdue`. */
static uint64_t choose_hole(hl_arq_receiver *receiver, const hl_traffic_timers *timers)
{
    receiver->sweep_offset = find_overdue_hole(receiver, receiver->sweep_offset);
    /* The first hole holds up the window, so it does not wait for the next sweep. */
    if (receiver->in_order < receiver->overdue &&
        timers->now_s - receiver->first_hole_told_s > timers->harq_limit_s)
        return receiver->in_order;
    for (; receiver->retry_count > 0; receiver->retry_count--) {
        uint64_t hole = receiver->retry_offsets[receiver->retry_count - 1];
        if (find_overdue_hole(receiver, hole) < receiver->sweep_offset) {
            hole = find_overdue_hole(receiver, hole);
            receiver->retry_offsets[receiver->retry_count - 1] = hole;
            return hole;
        }
    }
    return receiver->sweep_offset;
}

static bool is_status_due(const hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                          bool has_hole)
{
    bool has_news = receiver->has_news || has_hole || receiver->consumed > receiver->told_consumed;
    double early_s = has_news ? timers->keepalive_s - timers->repeat_s : 0;
    if (timers->now_s >= receiver->next_status_s - early_s || receiver->status_failed ||
        receiver->in_order - receiver->told_in_order >= PRESSING_BYTES ||
        receiver->consumed - receiver->told_consumed >= PRESSING_BYTES)
        return true;
    /* HARQ feedback makes the sender fill most holes, so hurry only if it may stall. */
    return has_hole && (receiver->highest - receiver->in_order >= PRESSING_BYTES ||
                        timers->now_s - receiver->last_data_s >= timers->harq_limit_s);
}

bool hl_arq_receiver_next_status(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                                 hl_session_id session, uint8_t *payload, size_t size,
                                 uint32_t *ticket)
{
    uint64_t hole = choose_hole(receiver, timers);
    bool has_hole = hole < receiver->overdue;
    if (!is_status_due(receiver, timers, has_hole))
        return false;

    uint64_t room = receiver->consumed + HL_WINDOW_BYTES - receiver->in_order;
    hl_wire_put(hl_wire_begin(payload, size, HL_MESSAGE_STATUS, session), 4,
                room / HL_STATUS_ROOM_UNIT_BYTES << HL_STATUS_OFFSET_BITS |
                    receiver->in_order % (1U << HL_STATUS_OFFSET_BITS));
    uint64_t next = write_holes(receiver, hole, payload + HL_STATUS_HEADER_BYTES, payload + size);
    receiver->sweep_offset = hl_offset_max(receiver->sweep_offset, next);
    if (receiver->retry_count > 0 && receiver->retry_offsets[receiver->retry_count - 1] == hole)
        receiver->retry_count--;
    if (hole == receiver->in_order)
        receiver->first_hole_told_s = timers->now_s;

    receiver->has_news = receiver->status_failed = false;
    receiver->told_in_order = receiver->in_order;
    receiver->told_consumed = receiver->consumed;
    receiver->next_status_s = timers->now_s + timers->keepalive_s;
    *ticket = hl_ticket(HL_MESSAGE_STATUS, has_hole ? hole | TICKET_HAS_HOLES : 0);
    return true;
}

void hl_arq_receiver_note_failure(hl_arq_receiver *receiver, uint32_t ticket_detail)
{
    receiver->status_failed = true;
    int64_t hole = hl_wire_unwrap(ticket_detail, HL_TICKET_DETAIL_BITS - 1, receiver->in_order);
    if (ticket_detail & TICKET_HAS_HOLES && hole >= (int64_t)receiver->in_order &&
        receiver->retry_count < HL_ARQ_RECEIVER_RETRIES)
        receiver->retry_offsets[receiver->retry_count++] = (uint64_t)hole;
}

static int64_t read_offset(const hl_arq_receiver *receiver, hl_session_id session,
                           const uint8_t *field)
{
    return hl_wire_unwrap(hl_wire_get(field, 4) - session.first_sequence, HL_ARQ_SEQUENCE_BITS,
                          receiver->in_order);
}

static bool take_data(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                      hl_session_id session, const uint8_t *sequence_field, const uint8_t *bytes,
                      size_t count)
{
    int64_t offset = read_offset(receiver, session, sequence_field);
    if (offset < 0 || (uint64_t)offset + count > room_limit(receiver))
        return false;
    uint64_t begin = hl_offset_max((uint64_t)offset, receiver->in_order);
    uint64_t end = (uint64_t)offset + count;
    begin = hl_byte_map_find(&receiver->received, begin, end, false);
    if (begin == end)
        return false;

    hl_byte_ring_put(&receiver->ring, begin, bytes + (begin - (uint64_t)offset), end - begin);
    hl_byte_map_assign(&receiver->received, begin, end, true);
    receiver->highest = hl_offset_max(receiver->highest, end);
    if (begin == receiver->in_order) {
        receiver->in_order = hl_byte_map_find(&receiver->received, end, receiver->highest, false);
        hl_byte_map_assign(&receiver->received, begin, receiver->in_order, false);
    }
    receiver->has_news = true;
    receiver->last_data_s = timers->now_s;
    return true;
}

static bool take_poll(hl_arq_receiver *receiver, hl_session_id session, const uint8_t *body)
{
    int64_t sent = read_offset(receiver, session, body);
    if (sent < 0 || (uint64_t)sent > room_limit(receiver))
        return false;
    receiver->highest = hl_offset_max(receiver->highest, (uint64_t)sent);
    receiver->has_news = true;
    uint64_t length_field = hl_wire_get(body + 4, HL_POLL_LENGTH_BYTES);
    if (length_field > receiver->start && !hl_arq_receiver_has_trailer(receiver)) {
        receiver->has_length = true;
        receiver->length = length_field - 1 - receiver->start;
    }
    return (uint64_t)sent == receiver->in_order;
}

static void adopt_trailer(hl_arq_receiver *receiver)
{
    uint64_t length = hl_wire_get(receiver->trailer, HL_TRAILER_LENGTH_BYTES);
    /* A trailer follows the last byte, so a true one ends the stream within the window. */
    if (length > receiver->consumed + HL_WINDOW_BYTES) {
        receiver->trailer_pieces = 0;
        return;
    }
    receiver->has_length = true;
    receiver->length = length;
    receiver->highest = hl_offset_max(receiver->highest, length);
}

static bool take_trailer(hl_arq_receiver *receiver, const uint8_t *payload, size_t size)
{
    if (!hl_arq_receiver_has_trailer(receiver)) {
        size_t used = HL_TRAILER_HEADER_BYTES;
        for (size_t i = 0; i < HL_TRAILER_PIECES && used + HL_TRAILER_PIECE_BYTES <= size; i++) {
            if (!(payload[HL_TAGGED_HEADER_BYTES] >> i & 1))
                continue;
            memcpy(receiver->trailer + i * HL_TRAILER_PIECE_BYTES, payload + used,
                   HL_TRAILER_PIECE_BYTES);
            used += HL_TRAILER_PIECE_BYTES;
            receiver->trailer_pieces |= 1U << i;
        }
        if (hl_arq_receiver_has_trailer(receiver))
            adopt_trailer(receiver);
    }
    receiver->has_news = true;
    return hl_arq_receiver_is_whole(receiver);
}

bool hl_arq_receiver_take(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                          hl_session_id session, const uint8_t *payload, size_t size)
{
    const uint8_t *body = payload + HL_TAGGED_HEADER_BYTES;
    if (receiver->offers && payload[0] != HL_MESSAGE_POLL)
        return false;
    if (payload[0] >= HL_MESSAGE_DATA)
        return take_data(receiver, timers, session, payload, payload + HL_DATA_HEADER_BYTES,
                         size - HL_DATA_HEADER_BYTES);
    if (payload[0] == HL_MESSAGE_POLL)
        return take_poll(receiver, session, body);
    if (payload[0] == HL_MESSAGE_TRAILER)
        return take_trailer(receiver, payload, size);
    size_t count = hl_wire_get(body + 4, 2);
    return count <= size - HL_SHORT_DATA_HEADER_BYTES &&
           take_data(receiver, timers, session, body, payload + HL_SHORT_DATA_HEADER_BYTES, count);
}
