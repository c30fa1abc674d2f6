/* One station's packets, both ways, between the gateway's mailboxes and the blocks. */
#ifndef HL_MODEM_TRAFFIC_IO_PACKET_PATH_H
#define HL_MODEM_TRAFFIC_IO_PACKET_PATH_H

#include "modem/traffic/io/gateway.h"
#include "modem/traffic/packets/packer.h"
#include "modem/traffic/packets/unpacker.h"

typedef struct {
    hl_gateway *gateway;
    hl_gateway_slot *slot;
    bool heard_other_kind;
    hl_packer packer;
    hl_unpacker unpacker;
} hl_packet_path;

/* The path becomes one of the gateway's owners, so a failure closes an unshared gateway. */
hl_packet_path *hl_packet_path_create(hl_gateway *gateway, uint32_t first_offset, hl_error *error);
void hl_packet_path_destroy(hl_packet_path *path);

/* Moves packets from the mailbox into the queue. */
void hl_packet_path_collect(hl_packet_path *path, const hl_traffic_timers *timers);

/* Forgets the peer's stream and routes, because the peer has restarted or been replaced. */
void hl_packet_path_restart(hl_packet_path *path);

hl_packet_status hl_packet_path_get_status(const hl_packet_path *path);

/* Returns a message that names a current problem and its remedy, or NULL. */
const char *hl_packet_path_notice(const hl_packet_path *path);

#endif
