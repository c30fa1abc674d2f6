/* A node's interface or socket, and the thread that joins it to each station's mailboxes. */
#ifndef HL_MODEM_TRAFFIC_IO_PORT_H
#define HL_MODEM_TRAFFIC_IO_PORT_H

#include "modem/traffic/packets/mailbox.h"
#include "modem/traffic/traffic.h"

typedef struct {
    hl_mailbox to_air, from_air;
    _Atomic uint64_t overflowed;         /* packets for the air that found no room */
    _Atomic uint64_t delivered, refused; /* by the interface or socket */
} hl_port_place;

typedef struct hl_port hl_port;

/* For settings with `tun` or `udp`. The port has no place until one is taken. */
hl_port *hl_port_open(const hl_traffic_settings *settings, hl_error *error);

/* Each taking, even one that fails, is matched by a release; the last closes the port. */
hl_port_place *hl_port_take_place(hl_port *port, hl_error *error);
void hl_port_release(hl_port *port);

hl_packet_kind hl_port_kind(const hl_port *port);

/* Why the port can no longer be read, as an errno, or 0. */
int hl_port_failure(const hl_port *port);

/* A station may have moved, so its addresses must be learnt again. Makes no system call. */
void hl_port_forget_routes(hl_port *port);

/* Returns when the thread has made a pass over the port and the mailboxes. */
void hl_port_wait(hl_port *port);

#endif
