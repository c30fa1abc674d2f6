/*
 * The traffic's wire format, version 1, and the coding of its fields.
 *
 * A message is one HARQ payload of 14 bytes or more, padded with zeros. Numbers are big-endian, and
 * sizes are in bytes. Malformed messages and unknown types are ignored. After the type come:
 *
 *   Hello       "HQL", version (1), flags (1), author's identity (4), reader's identity or 0 (4)
 *   Data        the rest of the sequence number (3), then data to the end of the payload
 *   Short data  tag (2), sequence number (4), count (2), data
 *   Poll        tag (2), sequence number of the next new byte (4), expected length + 1 or 0 (7)
 *   Trailer     tag (2), mask of the pieces that follow (1), pieces (10 each)
 *   Status      tag (2), room (7 bits), bytes received in order (their low 25 bits), holes
 *   Result      tag (2), author's part: 0 sending or 1 receiving (1), 1 in an answer (1),
 *               outcome as in arq/arq.h (1), and on success the start of the hash (8)
 *   Offer       tag (2), length of the kept part (5), the start of its hash (6)
 *   Start       tag (2), the offset in the file at which the stream begins (5)
 *
 * packets/packet.h has the packet stream, docs/security.md the handshake and sealed blocks, and
 * broadcast/piece.h the pieces of a file that is sent one way.
 *
 * Hello. Each run draws a nonzero identity, and accepts a peer only from a hello that echoes it.
 * The flags are 1 (sends), 2 (receives), 4 (has accepted the reader) and 8 (its sender can resume);
 * others are ignored. Every hello is answered, except one with the echo and flag 4.
 *
 * Tag and sequence number. Each direction takes the first output of SplitMix64 seeded with
 * (author << 32 | reader) + version. Its top 16 bits are the tag. A byte's sequence number is that
 * output plus the byte's offset, modulo 2^31. Another tag is ignored, as is data outside the
 * window. Data of another session falls inside once in 512 times, and then fails the hash.
 *
 * Status. An ACK can be false, so only a status confirms data, and nothing is sent before the
 * first. Room is what may be sent beyond the bytes in order, in units of 64 KiB. A hole is two
 * numbers: the bytes to skip, from the bytes in order or the previous hole's end, and the bytes
 * missing. Each has 7 bits a byte, lowest first, with the top bit set if more follow. A hole of no
 * bytes ends the list.
 *
 * Trailer. It is the length (8) and the hash (32) in four pieces, and bit 0 of the mask is the
 * first. The sender repeats it from its last byte until the result comes.
 *
 * Offer and start. A receiver with a kept part repeats an offer in place of its first status, but
 * only after flag 8. The length is 0 while it is still hashing. The sender answers each offer with
 * a start: the offered length if its own file begins with the same hash, or else 0. It checks one
 * offer in a run. Sequence numbers, statuses and the trailer's length then count from the start. A
 * poll's expected length and the trailer's hash are of the whole file.
 */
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
