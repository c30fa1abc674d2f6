/* Packets on their way from one thread to one other, with no lock and no system call. */
#ifndef HL_MODEM_TRAFFIC_IO_MAILBOX_H
#define HL_MODEM_TRAFFIC_IO_MAILBOX_H

#include "modem/traffic/packets/packet.h"

#include <stdatomic.h>

enum { HL_MAILBOX_BYTES = 1 << 20 };

typedef struct {
    uint32_t size, flow_hash;
} hl_mail_label;

/* Zeroed memory is an empty mailbox. */
typedef struct {
    _Atomic uint64_t written, read;
    uint8_t bytes[HL_MAILBOX_BYTES];
} hl_mailbox;

/* Put returns false if the mailbox is full, and get if it is empty. */
bool hl_mailbox_put(hl_mailbox *mailbox, hl_mail_label label, const uint8_t *packet);
bool hl_mailbox_get(hl_mailbox *mailbox, hl_mail_label *label, uint8_t packet[HL_MAX_PACKET_BYTES]);

#endif
