#include "modem/traffic/arq/sender.h"

#include <string.h>

/* A resend may take one HARQ time limit to arrive, and a status from before that another. */
enum { REPAIR_HARQ_LIMITS = 2 };

void hl_arq_sender_end(hl_arq_sender *sender, const uint8_t digest[HL_DIGEST_BYTES])
{
    sender->ended = sender->has_length = true;
    sender->length = sender->supplied;
    hl_wire_put(sender->trailer, HL_TRAILER_LENGTH_BYTES, sender->length);
    memcpy(sender->trailer + HL_TRAILER_LENGTH_BYTES, digest, HL_DIGEST_BYTES);
}

bool hl_arq_sender_has_sent_all(const hl_arq_sender *sender)
{
    return sender->ended && sender->sent == sender->length;
}

static void end_repair(hl_arq_sender *sender, const hl_sent_record *record)
{
    if (record->resent)
        hl_byte_map_assign(&sender->repairing, hl_offset_max(record->offset, sender->confirmed),
                           record->offset + record->size, false);
}

static const hl_sent_record *oldest_record(const hl_arq_sender *sender)
{
    return &sender->records[sender->expired_count % HL_ARQ_SENDER_RECORDS];
}

static void expire_oldest_record(hl_arq_sender *sender)
{
    end_repair(sender, oldest_record(sender));
    sender->expired_count++;
}

void hl_arq_sender_advance(hl_arq_sender *sender, const hl_traffic_timers *timers)
{
    double expiry_s = timers->now_s - REPAIR_HARQ_LIMITS * timers->harq_limit_s;
    while (sender->expired_count < sender->record_count && oldest_record(sender)->sent_s < expiry_s)
        expire_oldest_record(sender);
}

static void mark_lost(hl_arq_sender *sender, uint64_t begin, uint64_t end)
{
    begin = hl_offset_max(begin, sender->confirmed);
    end = hl_offset_min(end, sender->sent);
    if (begin >= end)
        return;
    hl_byte_map_set_except(&sender->lost, begin, end, &sender->repairing);
    hl_byte_range *bounds = &sender->lost_bounds;
    bounds->begin = bounds->begin < bounds->end ? hl_offset_min(bounds->begin, begin) : begin;
    bounds->end = hl_offset_max(bounds->end, end);
}

static bool find_lost(hl_arq_sender *sender, uint64_t *offset)
{
    hl_byte_range *bounds = &sender->lost_bounds;
    bounds->begin = hl_byte_map_find(&sender->lost, hl_offset_max(bounds->begin, sender->confirmed),
                                     bounds->end, true);
    *offset = bounds->begin;
    return bounds->begin < bounds->end;
}

/* Returns how many of the `ready` bytes at `offset` went in. */
static uint32_t write_data(const hl_arq_sender *sender, hl_session_id session, uint64_t offset,
                           uint64_t ready, uint8_t *payload, size_t size)
{
    uint32_t sequence = hl_wire_sequence(session, offset);
    size_t count = size - HL_DATA_HEADER_BYTES;
    if (ready >= count) {
        hl_wire_put(payload, HL_DATA_HEADER_BYTES, sequence);
        payload[0] |= HL_MESSAGE_DATA;
        hl_byte_ring_get(&sender->ring, offset, payload + HL_DATA_HEADER_BYTES, count);
        return (uint32_t)count;
    }
    count = hl_offset_min(hl_offset_min(ready, size - HL_SHORT_DATA_HEADER_BYTES), UINT16_MAX);
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_SHORT_DATA, session);
    hl_wire_put(body, 4, sequence);
    hl_wire_put(body + 4, 2, count);
    hl_byte_ring_get(&sender->ring, offset, payload + HL_SHORT_DATA_HEADER_BYTES, count);
    return (uint32_t)count;
}

bool hl_arq_sender_next_data(hl_arq_sender *sender, const hl_traffic_timers *timers,
                             hl_session_id session, uint8_t *payload, size_t size, uint32_t *ticket)
{
    uint64_t offset;
    bool resent = find_lost(sender, &offset);
    if (!resent)
        offset = sender->sent;
    uint64_t end = resent ? sender->sent : hl_offset_min(sender->supplied, sender->limit);
    if (offset >= end)
        return false;
    if (sender->record_count - sender->expired_count == HL_ARQ_SENDER_RECORDS)
        expire_oldest_record(sender);

    uint32_t count = write_data(sender, session, offset, end - offset, payload, size);
    if (resent) {
        sender->resent_bytes += count;
        /* What follows the last lost byte only fills the payload: its loss would not matter. */
        uint64_t needed_end = offset;
        for (uint64_t at = offset; at < offset + count;) {
            needed_end = hl_byte_map_find(&sender->lost, at, offset + count, false);
            at = hl_byte_map_find(&sender->lost, needed_end, offset + count, true);
        }
        count = (uint32_t)(needed_end - offset);
        hl_byte_map_assign(&sender->lost, offset, needed_end, false);
        hl_byte_map_assign(&sender->repairing, offset, needed_end, true);
    } else {
        sender->sent += count;
    }
    *ticket = hl_ticket(HL_MESSAGE_SHORT_DATA, sender->record_count);
    sender->records[sender->record_count++ % HL_ARQ_SENDER_RECORDS] = (hl_sent_record){
        .offset = offset, .sent_s = timers->now_s, .size = count, .resent = resent};
    return true;
}

static uint32_t write_trailer(hl_arq_sender *sender, hl_session_id session, uint8_t *payload,
                              size_t size)
{
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_TRAILER, session);
    size_t used = HL_TRAILER_HEADER_BYTES;
    unsigned pieces = 0;
    for (size_t i = 0; i < HL_TRAILER_PIECES && used + HL_TRAILER_PIECE_BYTES <= size; i++) {
        if (!(sender->trailer_pieces_due >> i & 1))
            continue;
        memcpy(payload + used, sender->trailer + i * HL_TRAILER_PIECE_BYTES,
               HL_TRAILER_PIECE_BYTES);
        used += HL_TRAILER_PIECE_BYTES;
        pieces |= 1U << i;
    }
    body[0] = (uint8_t)pieces;
    sender->trailer_pieces_due &= ~pieces;
    return hl_ticket(HL_MESSAGE_TRAILER, pieces);
}

static uint32_t write_poll(const hl_arq_sender *sender, hl_session_id session, uint8_t *payload,
                           size_t size)
{
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_POLL, session);
    hl_wire_put(body, 4, hl_wire_sequence(session, sender->sent));
    hl_wire_put(body + 4, HL_POLL_LENGTH_BYTES,
                sender->has_length ? sender->start + sender->length + 1 : 0);
    return hl_ticket(HL_MESSAGE_POLL, 0);
}

/* Only a poll can show the receiver that the last payloads before a pause are missing. */
static bool is_paused_unconfirmed(const hl_arq_sender *sender)
{
    return sender->confirmed < sender->sent &&
           sender->sent == hl_offset_min(sender->supplied, sender->limit);
}

bool hl_arq_sender_next_control(hl_arq_sender *sender, const hl_traffic_timers *timers,
                                hl_session_id session, uint8_t *payload, size_t size,
                                uint32_t *ticket)
{
    if (hl_arq_sender_has_sent_all(sender)) {
        if (!sender->trailer_pieces_due && timers->now_s >= sender->next_trailer_s) {
            sender->trailer_pieces_due = HL_TRAILER_ALL_PIECES;
            sender->next_trailer_s = timers->now_s + timers->repeat_s;
        }
        if (!sender->trailer_pieces_due)
            return false;
        *ticket = write_trailer(sender, session, payload, size);
        return true;
    }
    double early_s = is_paused_unconfirmed(sender) ? timers->keepalive_s - timers->repeat_s : 0;
    if (timers->now_s < sender->next_poll_s - early_s)
        return false;
    sender->next_poll_s = timers->now_s + timers->keepalive_s;
    *ticket = write_poll(sender, session, payload, size);
    return true;
}

static void note_failed_data(hl_arq_sender *sender, uint32_t ticket_detail)
{
    uint64_t age = (sender->record_count - ticket_detail) & HL_TICKET_DETAIL_MASK;
    if (age == 0 || age > hl_offset_min(HL_ARQ_SENDER_RECORDS, sender->record_count))
        return;
    hl_sent_record *record = &sender->records[ticket_detail % HL_ARQ_SENDER_RECORDS];
    end_repair(sender, record);
    mark_lost(sender, record->offset, record->offset + record->size);
    record->size = 0;
}

void hl_arq_sender_note_failure(hl_arq_sender *sender, hl_message_type type, uint32_t ticket_detail)
{
    if (type == HL_MESSAGE_POLL)
        sender->next_poll_s = 0;
    else if (type == HL_MESSAGE_TRAILER)
        sender->trailer_pieces_due |= ticket_detail & HL_TRAILER_ALL_PIECES;
    else
        note_failed_data(sender, ticket_detail);
}

static void take_holes(hl_arq_sender *sender, uint64_t offset, const uint8_t *at,
                       const uint8_t *end)
{
    uint64_t skipped, missing;
    while (hl_wire_get_varint(&at, end, &skipped) && hl_wire_get_varint(&at, end, &missing) &&
           missing > 0) {
        mark_lost(sender, offset + skipped, offset + skipped + missing);
        offset += skipped + missing;
    }
}

bool hl_arq_sender_take_status(hl_arq_sender *sender, const uint8_t *payload, size_t size)
{
    uint64_t field = hl_wire_get(payload + HL_TAGGED_HEADER_BYTES, 4);
    int64_t claimed = hl_wire_unwrap(field, HL_STATUS_OFFSET_BITS, sender->confirmed);
    uint64_t room = (field >> HL_STATUS_OFFSET_BITS) * HL_STATUS_ROOM_UNIT_BYTES;
    if (claimed < 0 || (uint64_t)claimed > sender->sent || room > HL_WINDOW_BYTES)
        return false;

    uint64_t in_order = (uint64_t)claimed;
    bool progressed = in_order > sender->confirmed;
    if (progressed) {
        hl_byte_map_assign(&sender->lost, sender->confirmed, in_order, false);
        hl_byte_map_assign(&sender->repairing, sender->confirmed, in_order, false);
        sender->confirmed = in_order;
    }
    sender->limit = hl_offset_max(sender->limit, in_order + room);
    take_holes(sender, in_order, payload + HL_STATUS_HEADER_BYTES, payload + size);
    return progressed || in_order == sender->sent;
}
