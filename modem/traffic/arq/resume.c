#include "modem/traffic/arq/resume.h"

#include <string.h>

_Static_assert(HL_TAGGED_HEADER_BYTES + HL_PREFIX_LENGTH_BYTES + HL_PREFIX_DIGEST_BYTES <=
                   HL_MIN_TRAFFIC_PAYLOAD_BYTES,
               "an offer fits the smallest payload");

bool hl_resume_next_offer(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                          hl_session_id session, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (timers->now_s < receiver->next_offer_s && !receiver->status_failed)
        return false;
    receiver->next_offer_s = timers->now_s + timers->repeat_s;
    receiver->status_failed = false;
    uint8_t *body = hl_wire_begin(payload, size, HL_MESSAGE_OFFER, session);
    hl_wire_put(body, HL_PREFIX_LENGTH_BYTES, receiver->kept.length);
    memcpy(body + HL_PREFIX_LENGTH_BYTES, receiver->kept.digest, HL_PREFIX_DIGEST_BYTES);
    *ticket = hl_ticket(HL_MESSAGE_STATUS, 0);
    return true;
}

uint64_t hl_resume_read_start(const uint8_t *body)
{
    return hl_wire_get(body, HL_PREFIX_LENGTH_BYTES);
}

void hl_resume_take_start(hl_arq_receiver *receiver, const uint8_t *body)
{
    uint64_t start = hl_resume_read_start(body);
    if (!receiver->offers || (start != 0 && start != receiver->kept.length))
        return;
    receiver->offers = false;
    receiver->start = start;
    receiver->has_length &= receiver->length >= start;
    receiver->length = receiver->has_length ? receiver->length - start : 0;
}

bool hl_resume_take_offer(hl_arq_sender *sender, const uint8_t *body)
{
    /* After a status the stream has begun, and an offer is only a late copy. */
    if (!sender->can_resume || sender->limit > 0)
        return false;
    uint64_t length = hl_wire_get(body, HL_PREFIX_LENGTH_BYTES);
    if (sender->offer == HL_OFFER_NONE && length > sender->length) {
        sender->offer = HL_OFFER_JUDGED;
    } else if (sender->offer == HL_OFFER_NONE && length > 0) {
        sender->offer = HL_OFFER_CHECKING;
        sender->offered.length = length;
        memcpy(sender->offered.digest, body + HL_PREFIX_LENGTH_BYTES, HL_PREFIX_DIGEST_BYTES);
        sender->supplied = 0;
        sender->ended = false;
    }
    sender->owes_start = sender->offer == HL_OFFER_JUDGED;
    return true;
}

void hl_resume_start_at(hl_arq_sender *sender, uint64_t start)
{
    sender->offer = HL_OFFER_JUDGED;
    sender->owes_start = true;
    sender->start = start;
    sender->length -= start;
}

bool hl_resume_next_start(hl_arq_sender *sender, hl_session_id session, uint8_t *payload,
                          size_t size, uint32_t *ticket)
{
    if (!sender->owes_start)
        return false;
    sender->owes_start = false;
    hl_wire_put(hl_wire_begin(payload, size, HL_MESSAGE_START, session), HL_PREFIX_LENGTH_BYTES,
                sender->start);
    /* The receiver repeats its offer until this arrives, so its loss needs no ticket of its own. */
    *ticket = hl_ticket(HL_MESSAGE_POLL, 0);
    return true;
}
