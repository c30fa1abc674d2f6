/* Puts packets together from blocks, and hands them on in order. No threads, clocks or I/O. */
#ifndef HL_MODEM_TRAFFIC_PACKETS_UNPACKER_H
#define HL_MODEM_TRAFFIC_PACKETS_UNPACKER_H

#include "modem/traffic/packets/packet.h"

typedef void hl_packet_handler(void *owner, hl_packet_kind kind, const uint8_t *packet,
                               size_t size);

/* To start one, zero it and set the first three fields. */
typedef struct {
    hl_packet_handler *handler;
    void *owner;
    bool is_told_of_restarts; /* the owner reports every restart, so none is guessed from offsets */

    bool has_stream, is_aligned;      /* aligned: `next` is the start of a packet, or padding */
    uint64_t next, in_order, highest; /* next <= in_order <= highest <= next + HL_WINDOW_BYTES */
    double heard_s;
    hl_lag lag;
    uint64_t gaps;
    bool heard_other_version;
    hl_byte_map received, starts;
    hl_byte_ring ring;
    uint8_t packet[HL_MAX_PACKET_BYTES];
} hl_unpacker;

/* Delivers the complete packets, and treats the next block as the start of a new stream. */
void hl_unpacker_restart(hl_unpacker *unpacker);

void hl_unpacker_advance(hl_unpacker *unpacker, const hl_traffic_timers *timers);

/* Takes an untrusted payload of type HL_MESSAGE_PACKETS. */
void hl_unpacker_take(hl_unpacker *unpacker, const hl_traffic_timers *timers,
                      const uint8_t *payload, size_t size);

#endif
