/* A node's interface or socket, and the thread that joins it to each station's mailboxes. */
#ifndef HL_MODEM_TRAFFIC_IO_GATEWAY_H
#define HL_MODEM_TRAFFIC_IO_GATEWAY_H

#include "modem/traffic/io/mailbox.h"
#include "phy/base/error.h"

typedef struct {
    hl_mailbox to_air, from_air;
    _Atomic uint64_t overflowed;         /* packets for the air that found no room */
    _Atomic uint64_t delivered, refused; /* by the interface or socket */
} hl_gateway_slot;

typedef struct hl_gateway hl_gateway;

/* Opens the interface `tun` or, if that is empty, the socket `udp`. */
hl_gateway *hl_gateway_open(const char *tun, const char *address, const char *udp, hl_error *error);

/* A station takes a slot, and releases the gateway even if that failed. The last closes it. */
hl_gateway_slot *hl_gateway_take_slot(hl_gateway *gateway, hl_error *error);
void hl_gateway_release(hl_gateway *gateway);

hl_packet_kind hl_gateway_kind(const hl_gateway *gateway);

/* Why the gateway can no longer be read, as an errno, or 0. */
int hl_gateway_failure(const hl_gateway *gateway);

/* A station may have moved, so its addresses must be learnt again. Makes no system call. */
void hl_gateway_forget_routes(hl_gateway *gateway);

/* Returns when the thread has made a pass over the gateway and the mailboxes. */
void hl_gateway_wait(hl_gateway *gateway);

#endif
