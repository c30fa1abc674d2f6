/* Cuts queued packets into blocks, and resends those that HARQ lost. No threads, clocks or I/O. */
#ifndef HL_MODEM_TRAFFIC_PACKETS_PACKER_H
#define HL_MODEM_TRAFFIC_PACKETS_PACKER_H

#include "modem/traffic/packets/flow_queue.h"

enum { HL_PACKER_RECORDS = 1 << 14 }; /* more blocks than HARQ can hold */

typedef struct {
    hl_packet_kind kind;
    uint64_t open;                       /* every byte before it is ACKed, or too old to matter */
    uint64_t first_lost, sent, supplied; /* open <= first_lost <= sent <= supplied */
    hl_lag lag;
    uint32_t record_count;
    uint64_t packets, resent_blocks;
    hl_flow_queue queue;
    hl_byte_range records[HL_PACKER_RECORDS];
    hl_byte_map starts, unconfirmed, lost;
    hl_byte_ring ring;
    uint8_t packet[HL_PACKET_PREFIX_BYTES + HL_MAX_PACKET_BYTES];
} hl_packer;

/* The packer must be zeroed. `first_offset` must differ from run to run. */
void hl_packer_init(hl_packer *packer, hl_packet_kind kind, uint32_t first_offset);

/* Queues a packet. Only TCP is known to take a loss as a signal, and to repair it. */
void hl_packer_offer(hl_packer *packer, const hl_traffic_timers *timers, uint32_t flow_hash,
                     const uint8_t *packet, size_t size);

/* These do their part of the hl_traffic_ functions of the same names. */
void hl_packer_advance(hl_packer *packer, const hl_traffic_timers *timers);
bool hl_packer_next_payload(hl_packer *packer, const hl_traffic_timers *timers, uint8_t *payload,
                            size_t size, uint32_t *ticket);
void hl_packer_settle(hl_packer *packer, uint32_t ticket, bool acked);

#endif
