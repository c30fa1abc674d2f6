#include "modem/traffic/packets/unpacker.h"

static void pass_over(hl_unpacker *unpacker, uint64_t offset)
{
    uint64_t end = hl_offset_min(offset, unpacker->highest);
    hl_byte_map_assign(&unpacker->received, unpacker->next, end, false);
    hl_byte_map_assign(&unpacker->starts, unpacker->next, end, false);
    unpacker->next = offset;
    unpacker->in_order = hl_offset_max(unpacker->in_order, offset);
    unpacker->highest = hl_offset_max(unpacker->highest, offset);
}

/* Returns the bytes used up, which are none while the packet at `at` is incomplete. */
static uint64_t read_packet(hl_unpacker *unpacker, uint64_t at)
{
    uint8_t prefix[HL_PACKET_PREFIX_BYTES];
    hl_byte_ring_get(&unpacker->ring, at, prefix, sizeof prefix);
    if (prefix[0] == HL_PACKET_PADDING)
        return 1;
    uint64_t size = hl_wire_get(prefix + 1, 2);
    if (at + sizeof prefix + size > unpacker->in_order)
        return 0;
    hl_byte_ring_get(&unpacker->ring, at + sizeof prefix, unpacker->packet, size);
    unpacker->handler(unpacker->owner, (hl_packet_kind)prefix[0], unpacker->packet, size);
    return sizeof prefix + size;
}

static void read_in_order(hl_unpacker *unpacker)
{
    unpacker->in_order =
        hl_byte_map_find(&unpacker->received, unpacker->in_order, unpacker->highest, false);
    uint64_t at = unpacker->next;
    if (!unpacker->is_aligned)
        at = hl_byte_map_find(&unpacker->starts, at, unpacker->in_order, true);
    unpacker->is_aligned |= at < unpacker->in_order;
    for (uint64_t used = 1; used && at < unpacker->in_order; at += used)
        used = read_packet(unpacker, at);
    pass_over(unpacker, at);
}

/* Skips every missing range before `offset`, which loses the packets that overlap it. */
static void stop_waiting(hl_unpacker *unpacker, uint64_t offset)
{
    while (unpacker->in_order < offset) {
        uint64_t end = hl_offset_min(offset, unpacker->highest);
        uint64_t resumed = hl_byte_map_find(&unpacker->received, unpacker->in_order, end, true);
        unpacker->gaps += unpacker->is_aligned;
        unpacker->is_aligned = false;
        pass_over(unpacker, resumed < end ? resumed : offset);
        read_in_order(unpacker);
    }
}

void hl_unpacker_restart(hl_unpacker *unpacker)
{
    stop_waiting(unpacker, unpacker->highest);
    pass_over(unpacker, unpacker->highest);
    unpacker->has_stream = unpacker->is_aligned = unpacker->heard_other_version = false;
}

void hl_unpacker_advance(hl_unpacker *unpacker, const hl_traffic_timers *timers)
{
    stop_waiting(unpacker, hl_lag_follow(&unpacker->lag, timers, unpacker->highest));
}

/* A new stream is placed beyond all earlier ones, so that offsets only ever rise. */
static uint64_t place_block(hl_unpacker *unpacker, const hl_traffic_timers *timers,
                            uint64_t low_bits, uint64_t reach_bytes)
{
    if (unpacker->has_stream) {
        uint64_t offset = (uint64_t)hl_wire_unwrap(low_bits, HL_PACKET_OFFSET_BITS, unpacker->next);
        if (unpacker->is_told_of_restarts || offset + HL_WINDOW_BYTES > unpacker->next ||
            timers->now_s - unpacker->heard_s < hl_packet_lifetime_s(timers))
            return offset;
        hl_unpacker_restart(unpacker);
    }
    uint64_t offset = (uint64_t)hl_wire_unwrap(low_bits, HL_PACKET_OFFSET_BITS,
                                               unpacker->highest + (2U << HL_PACKET_OFFSET_BITS));
    pass_over(unpacker, offset - reach_bytes);
    unpacker->has_stream = true;
    return offset;
}

void hl_unpacker_take(hl_unpacker *unpacker, const hl_traffic_timers *timers,
                      const uint8_t *payload, size_t size)
{
    if (size <= HL_PACKET_HEADER_BYTES || size > HL_PACKET_HEADER_BYTES + HL_PACKET_NO_START)
        return;
    int reach = payload[0] - HL_MESSAGE_PACKETS;
    uint64_t fields = hl_wire_get(payload + 1, HL_PACKET_HEADER_BYTES - 1);
    unpacker->heard_other_version =
        fields >> (HL_PACKET_OFFSET_BITS + HL_PACKET_START_BITS) != HL_PACKET_VERSION;
    if (unpacker->heard_other_version || reach < 0 || reach > HL_PACKET_MAX_REACH)
        return;
    uint64_t offset = place_block(unpacker, timers, fields, hl_packet_reach_bytes(reach));
    uint64_t end = offset + size - HL_PACKET_HEADER_BYTES;
    if (end <= unpacker->in_order)
        return;
    unpacker->heard_s = timers->now_s;
    /* This also brings the block within the window, whatever its offset. */
    stop_waiting(unpacker, offset - hl_packet_reach_bytes(reach));

    uint64_t begin = hl_offset_max(offset, unpacker->in_order);
    if (begin >= end)
        return;
    uint64_t start = offset + (fields >> HL_PACKET_OFFSET_BITS & HL_PACKET_NO_START);
    hl_byte_ring_put(&unpacker->ring, begin, payload + HL_PACKET_HEADER_BYTES + (begin - offset),
                     end - begin);
    hl_byte_map_assign(&unpacker->received, begin, end, true);
    if (start >= begin && start < end)
        hl_byte_map_assign(&unpacker->starts, start, start + 1, true);
    unpacker->highest = hl_offset_max(unpacker->highest, end);
    read_in_order(unpacker);
}
