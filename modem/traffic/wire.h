/* Message types and field coding of the format in docs/traffic.md. All fields are big-endian. */
#ifndef HL_MODEM_TRAFFIC_WIRE_H
#define HL_MODEM_TRAFFIC_WIRE_H

#include "phy/base/common.h"

enum { HL_TRAFFIC_VERSION = 1, HL_DIGEST_BYTES = 32 };

/* A payload's first byte. Codes 14 to 31 are free. */
typedef enum {
    HL_MESSAGE_HELLO = 1,
    HL_MESSAGE_SHORT_DATA = 2,
    HL_MESSAGE_POLL = 3,
    HL_MESSAGE_TRAILER = 4,
    HL_MESSAGE_STATUS = 5,
    HL_MESSAGE_RESULT = 6,
    HL_MESSAGE_CHALLENGE = 7,
    HL_MESSAGE_RESPONSE = 8,
    HL_MESSAGE_KEYLESS = 9,
    HL_MESSAGE_OFFER = 10,
    HL_MESSAGE_START = 11,
    HL_MESSAGE_PIECE = 12,
    HL_MESSAGE_ANNOUNCEMENT = 13,
    HL_MESSAGE_PACKETS = 0x20, /* to 0x3f: the low bits give the reach (packets/packet.h) */
    HL_MESSAGE_SEALED = 0x40,  /* to 0x7f: the other bits begin the counter */
    HL_MESSAGE_DATA = 0x80,    /* and above: the other bits begin the sequence number */
} hl_message_type;

enum {
    HL_ARQ_SEQUENCE_BITS = 31,
    HL_DATA_HEADER_BYTES = 4,
    HL_TAGGED_HEADER_BYTES = 3, /* type and session tag, before the body of 2 to 6, 10 and 11 */
    HL_SHORT_DATA_HEADER_BYTES = HL_TAGGED_HEADER_BYTES + 6,
    HL_POLL_LENGTH_BYTES = 7,
    HL_STATUS_OFFSET_BITS = 25,
    HL_STATUS_ROOM_UNIT_BYTES = 64 << 10,
    HL_STATUS_HEADER_BYTES = HL_TAGGED_HEADER_BYTES + 4,
    /* The trailer is the stream's length and digest, in pieces that fit the smallest payload. */
    HL_TRAILER_LENGTH_BYTES = 8,
    HL_TRAILER_BYTES = HL_TRAILER_LENGTH_BYTES + HL_DIGEST_BYTES,
    HL_TRAILER_PIECES = 4,
    HL_TRAILER_PIECE_BYTES = HL_TRAILER_BYTES / HL_TRAILER_PIECES,
    HL_TRAILER_ALL_PIECES = (1 << HL_TRAILER_PIECES) - 1,
    HL_TRAILER_HEADER_BYTES = HL_TAGGED_HEADER_BYTES + 1,
};

enum { HL_PREFIX_LENGTH_BYTES = 5, HL_PREFIX_DIGEST_BYTES = 6 };
#define HL_LONGEST_PREFIX_BYTES ((UINT64_C(1) << 8 * HL_PREFIX_LENGTH_BYTES) - 1)

/* The start of a file, as an offer to resume names it. */
typedef struct {
    uint64_t length;
    uint8_t digest[HL_PREFIX_DIGEST_BYTES];
} hl_prefix;

/* Identifies one direction of one session, so that messages of other sessions are ignored. */
typedef struct {
    uint16_t tag;
    uint32_t first_sequence;
} hl_session_id;

hl_session_id hl_session_id_between(uint32_t author_id, uint32_t reader_id);

void hl_wire_put(uint8_t *field, int size, uint64_t value);
uint64_t hl_wire_get(const uint8_t *field, int size);

/* Zeroes the payload, writes type and tag, and returns the place of the body. */
uint8_t *hl_wire_begin(uint8_t *payload, size_t size, hl_message_type type, hl_session_id session);

uint32_t hl_wire_sequence(hl_session_id session, uint64_t offset);

/* The offset nearest to `near` that ends in these bits. Negative if it precedes the stream. */
int64_t hl_wire_unwrap(uint64_t low_bits, int bit_count, uint64_t near);

/* Numbers below 2^28, seven bits a byte. Both move `at` on, or return false at `end`. */
bool hl_wire_put_varint(uint8_t **at, const uint8_t *end, uint64_t value);
bool hl_wire_get_varint(const uint8_t **at, const uint8_t *end, uint64_t *value);

#endif
