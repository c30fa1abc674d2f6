#include "modem/traffic/io/packet_path.h"

#include <stdlib.h>

enum { PACKETS_PER_COLLECTION = 1024 };

static void hand_to_gateway(void *owner, hl_packet_kind kind, const uint8_t *packet, size_t size)
{
    hl_packet_path *path = owner;
    path->heard_other_kind = kind != path->packer.kind;
    if (path->heard_other_kind ||
        !hl_mailbox_put(&path->slot->from_air, (hl_mail_label){.size = (uint32_t)size}, packet))
        atomic_fetch_add(&path->slot->refused, 1);
}

hl_packet_path *hl_packet_path_create(hl_gateway *gateway, uint32_t first_offset, hl_error *error)
{
    hl_gateway_slot *slot = hl_gateway_take_slot(gateway, error);
    hl_packet_path *path = slot ? hl_allocate(1, sizeof *path) : NULL;
    if (!path) {
        if (slot)
            hl_fail(error, "out of memory for packets");
        hl_gateway_release(gateway);
        return NULL;
    }
    path->gateway = gateway;
    path->slot = slot;
    hl_packer_init(&path->packer, hl_gateway_kind(path->gateway), first_offset);
    path->unpacker.handler = hand_to_gateway;
    path->unpacker.owner = path;
    return path;
}

void hl_packet_path_destroy(hl_packet_path *path)
{
    if (path)
        hl_gateway_release(path->gateway);
    free(path);
}

void hl_packet_path_collect(hl_packet_path *path, const hl_traffic_timers *timers)
{
    hl_mail_label label;
    uint8_t *packet = path->packer.packet;
    for (int count = 0;
         count < PACKETS_PER_COLLECTION && hl_mailbox_get(&path->slot->to_air, &label, packet);
         count++)
        hl_packer_offer(&path->packer, timers, label.flow_hash, packet, label.size);
}

void hl_packet_path_restart(hl_packet_path *path)
{
    hl_unpacker_restart(&path->unpacker);
    hl_gateway_forget_routes(path->gateway);
    path->heard_other_kind = false;
}

hl_packet_status hl_packet_path_get_status(const hl_packet_path *path)
{
    const hl_packer *packer = &path->packer;
    return (hl_packet_status){
        .enabled = true,
        .sent = packer->packets,
        .queued = packer->queue.packets,
        .dropped = packer->queue.dropped + atomic_load(&path->slot->overflowed),
        .queue_delay_s = packer->queue.delay_s,
        .resent_blocks = packer->resent_blocks,
        .delivered = atomic_load(&path->slot->delivered),
        .undeliverable = atomic_load(&path->slot->refused),
        .gaps = path->unpacker.gaps,
    };
}

const char *hl_packet_path_notice(const hl_packet_path *path)
{
    if (hl_gateway_failure(path->gateway))
        return "the interface was deleted; start this end again";
    if (path->unpacker.heard_other_version)
        return "the other end speaks another version of the packet format; run the same release "
               "on both";
    if (path->heard_other_kind)
        return "one end has --tun and the other --udp; give both the same";
    if (path->packer.kind == HL_PACKET_DATAGRAM && atomic_load(&path->slot->refused) &&
        !atomic_load(&path->slot->delivered))
        return "datagrams arrive but have nowhere to go; give --udp LISTEN,FORWARD";
    return NULL;
}
