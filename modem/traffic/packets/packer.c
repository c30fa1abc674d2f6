#include "modem/traffic/packets/packer.h"

#include "modem/traffic/packets/routes.h"

#include <netinet/in.h>
#include <string.h>

void hl_packer_init(hl_packer *packer, hl_packet_kind kind, uint32_t first_offset)
{
    packer->kind = kind;
    packer->open = packer->first_lost = packer->sent = packer->supplied = first_offset;
}

void hl_packer_offer(hl_packer *packer, const hl_traffic_timers *timers, uint32_t flow_hash,
                     const uint8_t *packet, size_t size)
{
    hl_ip_flow flow;
    bool is_tcp = packer->kind == HL_PACKET_IP && hl_ip_read_flow(packet, size, &flow) &&
                  flow.protocol == IPPROTO_TCP;
    hl_flow_queue_push(&packer->queue, timers, (hl_flow_id){flow_hash, !is_tcp}, packet, size);
}

static void close_up_to(hl_packer *packer, uint64_t offset)
{
    packer->open = hl_byte_map_find(&packer->unconfirmed, hl_offset_max(packer->open, offset),
                                    packer->sent, true);
    packer->first_lost = hl_offset_max(packer->first_lost, packer->open);
}

void hl_packer_advance(hl_packer *packer, const hl_traffic_timers *timers)
{
    close_up_to(packer, hl_lag_follow(&packer->lag, timers, packer->sent));
}

static void append(hl_packer *packer, size_t size)
{
    hl_byte_ring_put(&packer->ring, packer->supplied, packer->packet, size);
    hl_byte_map_assign(&packer->starts, packer->supplied, packer->supplied + size, false);
    packer->supplied += size;
}

/* A packet leaves the queue only when a block has room for its first byte. */
static void supply(hl_packer *packer, const hl_traffic_timers *timers, uint64_t end)
{
    size_t size = 0;
    while (
        packer->supplied < end &&
        hl_flow_queue_pop(&packer->queue, timers, packer->packet + HL_PACKET_PREFIX_BYTES, &size)) {
        uint64_t start = packer->supplied;
        packer->packet[0] = (uint8_t)packer->kind;
        hl_wire_put(packer->packet + 1, 2, size);
        append(packer, HL_PACKET_PREFIX_BYTES + size);
        hl_byte_map_assign(&packer->starts, start, start + 1, true);
        packer->packets++;
    }
}

static void pad(hl_packer *packer, uint64_t end)
{
    if (packer->supplied >= end)
        return;
    memset(packer->packet, HL_PACKET_PADDING, end - packer->supplied);
    append(packer, end - packer->supplied);
}

static void write_header(const hl_packer *packer, hl_byte_range block, uint8_t *payload)
{
    int reach = 0;
    while (hl_packet_reach_bytes(reach) < block.begin - packer->open)
        reach++;
    uint64_t start = hl_byte_map_find(&packer->starts, block.begin, block.end, true);
    uint64_t fields = HL_PACKET_VERSION << HL_PACKET_START_BITS |
                      (start < block.end ? start - block.begin : HL_PACKET_NO_START);
    payload[0] = (uint8_t)(HL_MESSAGE_PACKETS + reach);
    hl_wire_put(payload + 1, HL_PACKET_HEADER_BYTES - 1,
                fields << HL_PACKET_OFFSET_BITS | block.begin % (1 << HL_PACKET_OFFSET_BITS));
}

bool hl_packer_next_payload(hl_packer *packer, const hl_traffic_timers *timers, uint8_t *payload,
                            size_t size, uint32_t *ticket)
{
    if (size <= HL_PACKET_HEADER_BYTES || size > HL_PACKET_HEADER_BYTES + HL_PACKET_NO_START)
        return false;
    /* A block is always full: one that is sent again runs on into whatever follows. */
    packer->first_lost = hl_byte_map_find(&packer->lost, packer->first_lost, packer->sent, true);
    hl_byte_range block = {packer->first_lost, packer->first_lost + size - HL_PACKET_HEADER_BYTES};
    if (block.begin - packer->open > hl_packet_reach_bytes(HL_PACKET_MAX_REACH))
        return false;
    supply(packer, timers, block.end);
    if (packer->supplied == block.begin)
        return false;
    pad(packer, block.end);

    write_header(packer, block, payload);
    hl_byte_ring_get(&packer->ring, block.begin, payload + HL_PACKET_HEADER_BYTES,
                     block.end - block.begin);
    hl_byte_map_assign(&packer->lost, block.begin, block.end, false);
    hl_byte_map_assign(&packer->unconfirmed, packer->sent, block.end, true);
    packer->resent_blocks += block.begin < packer->sent;
    packer->sent = hl_offset_max(packer->sent, block.end);
    uint32_t record = packer->record_count++ % HL_PACKER_RECORDS;
    packer->records[record] = block;
    *ticket = HL_FIRST_PACKET_TICKET + record;
    return true;
}

void hl_packer_settle(hl_packer *packer, uint32_t ticket, bool acked)
{
    hl_byte_range block = packer->records[(ticket - HL_FIRST_PACKET_TICKET) % HL_PACKER_RECORDS];
    block.begin = hl_offset_max(block.begin, packer->open);
    if (acked) {
        hl_byte_map_assign(&packer->unconfirmed, block.begin, block.end, false);
        hl_byte_map_assign(&packer->lost, block.begin, block.end, false);
        close_up_to(packer, 0);
    } else if (block.begin < block.end) {
        uint64_t needed = hl_byte_map_find(&packer->unconfirmed, block.begin, block.end, true);
        hl_byte_map_assign(&packer->lost, needed, block.end, true);
        packer->first_lost = hl_offset_min(packer->first_lost, needed);
    }
}
