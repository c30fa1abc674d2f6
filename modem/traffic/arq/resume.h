/*
 * Agrees on where a stream starts. A receiver offers the part that it has kept, in place of its
 * first status, and the sender answers once it has compared that with its own file.
 */
#ifndef HL_MODEM_TRAFFIC_ARQ_RESUME_H
#define HL_MODEM_TRAFFIC_ARQ_RESUME_H

#include "modem/traffic/arq/receiver.h"
#include "modem/traffic/arq/sender.h"

/* The receiver's side, while its offer is open. */
bool hl_resume_next_offer(hl_arq_receiver *receiver, const hl_traffic_timers *timers,
                          hl_session_id session, uint8_t *payload, size_t size, uint32_t *ticket);
void hl_resume_take_start(hl_arq_receiver *receiver, const uint8_t *body);
uint64_t hl_resume_read_start(const uint8_t *body);

/* The sender's side. Taking an offer returns true if it explains why the stream has not begun. */
bool hl_resume_take_offer(hl_arq_sender *sender, const uint8_t *body);
bool hl_resume_next_start(hl_arq_sender *sender, hl_session_id session, uint8_t *payload,
                          size_t size, uint32_t *ticket);

/* The owner's verdict on an offer: its length, or 0. It then fills the ring anew from there. */
void hl_resume_start_at(hl_arq_sender *sender, uint64_t start);

#endif
