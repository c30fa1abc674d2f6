/* A piece of a file that is sent one way, as docs/one-way.md lays it out. */
#ifndef HL_MODEM_TRAFFIC_BROADCAST_PIECE_H
#define HL_MODEM_TRAFFIC_BROADCAST_PIECE_H

#include "modem/traffic/wire.h"

enum { HL_PIECE_HEADER_BYTES = 11, HL_FILE_TAG_BYTES = 3, HL_MAX_PIECES = 1 << 24 };
#define HL_LONGEST_BROADCAST_BYTES UINT32_MAX

/* Every piece names its file in full, so a listener can begin with any. */
typedef struct {
    uint32_t tag; /* the start of the digest */
    uint32_t length_bytes;
    uint32_t piece_bytes; /* what a payload has after its header */
} hl_broadcast_file;

/* The pieces cut up the file followed by its digest. */
static inline uint64_t hl_broadcast_bytes(hl_broadcast_file file)
{
    return (uint64_t)file.length_bytes + HL_DIGEST_BYTES;
}

static inline uint64_t hl_piece_count(hl_broadcast_file file)
{
    return (hl_broadcast_bytes(file) + file.piece_bytes - 1) / file.piece_bytes;
}

void hl_piece_write_header(hl_broadcast_file file, uint32_t index, uint8_t *payload);

/* False for a payload that is no piece, or that lies outside its own file. */
bool hl_piece_read_header(const uint8_t *payload, size_t size, hl_broadcast_file *file,
                          uint32_t *index);

#endif
