/*
 * The format and lifetime of the packet stream. In the stream a packet is its kind (1 byte), its
 * length (2) and its bytes. A zero in place of a kind is one byte of padding.
 *
 * A block is the type with the reach in its low 5 bits, the version (2 bits), the first start (10),
 * the offset (28), and then the stream. The offset is that of the block's first byte, and starts at
 * random. The first start is where in the block a packet first begins, or 1023. A reach r from 1 to
 * 22 says that nothing more than 2^(r-1) bytes before the block will be sent again, and 0 that
 * nothing before it will. The receiver skips what lies beyond the reach without waiting.
 */
#ifndef HL_MODEM_TRAFFIC_PACKETS_PACKET_H
#define HL_MODEM_TRAFFIC_PACKETS_PACKET_H

#include "modem/traffic/ticket.h"
#include "modem/traffic/window.h"

/* The values go on the air. */
typedef enum { HL_PACKET_PADDING = 0, HL_PACKET_IP = 1, HL_PACKET_DATAGRAM = 2 } hl_packet_kind;

enum {
    HL_MAX_PACKET_BYTES = 65535,
    HL_PACKET_PREFIX_BYTES = 3, /* kind and length */

    /* A block's header: the type with the reach, then version, first start and offset. */
    HL_PACKET_VERSION = 1,
    HL_PACKET_HEADER_BYTES = 6,
    HL_PACKET_OFFSET_BITS = 28,
    HL_PACKET_START_BITS = 10,
    HL_PACKET_NO_START = (1 << HL_PACKET_START_BITS) - 1,
    HL_PACKET_MAX_REACH = 22,
};

/* A block's reach code says how many bytes before it the sender may still resend. */
static inline uint64_t hl_packet_reach_bytes(int reach)
{
    return UINT64_C(1) << reach >> 1;
}

/* For this long the sender resends a lost byte, and the receiver waits for it. */
static inline double hl_packet_lifetime_s(const hl_traffic_timers *timers)
{
    return fmax(0.3, 3 * timers->harq_limit_s);
}

enum { HL_LAG_MARKS = 16 };

/* Remembers what a rising offset was a lifetime ago, or up to an eighth longer. */
typedef struct {
    struct {
        double time_s;
        uint64_t offset;
    } marks[HL_LAG_MARKS];
    unsigned oldest, count;
    uint64_t offset;
} hl_lag;

uint64_t hl_lag_follow(hl_lag *lag, const hl_traffic_timers *timers, uint64_t offset);

#endif
