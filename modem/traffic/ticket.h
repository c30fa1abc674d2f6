/* A ticket names a payload, so that HARQ's verdict finds its way back to the part that sent it. */
#ifndef HL_MODEM_TRAFFIC_TICKET_H
#define HL_MODEM_TRAFFIC_TICKET_H

#include "modem/traffic/types.h"
#include "modem/traffic/wire.h"

/* A ticket is a message type and 29 bits that mean something to the message's author. */
enum { HL_TICKET_DETAIL_BITS = 29, HL_TICKET_DETAIL_MASK = (1 << HL_TICKET_DETAIL_BITS) - 1 };

/* ARQ messages never use type 7, so its tickets go to packets, but for the last. */
#define HL_FIRST_PACKET_TICKET (UINT32_C(7) << HL_TICKET_DETAIL_BITS)
#define HL_UNTRACKED_TICKET UINT32_MAX /* No part awaits the verdict. */

static inline uint32_t hl_ticket(hl_message_type type, uint64_t detail)
{
    return (uint32_t)type << HL_TICKET_DETAIL_BITS | (uint32_t)(detail & HL_TICKET_DETAIL_MASK);
}

#endif
