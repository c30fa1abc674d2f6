/* The header: a fixed block on a burst's first rows, which says how to read the rest. */
#ifndef HL_MODEM_FRAME_HEADER_H
#define HL_MODEM_FRAME_HEADER_H

#include "modem/config/config.h"
#include "phy/fec/block.h"
#include "phy/ofdm/preamble.h"

enum {
    HL_HEADER_BITS = 48,
    HL_HEADER_BYTES = 4,
    HL_BRIEF_HEADER_ROWS = 12,
    HL_MAX_MAP_BLOCKS = 32,
    HL_MAX_MAP_BLOCK_BITS = 480,
    HL_MAP_CRC_BITS = 32,
    HL_MAX_MAP_BYTES = HL_MAX_MAP_BLOCKS * (HL_MAX_MAP_BLOCK_BITS - HL_MAP_CRC_BITS) / 8,
    HL_MAX_MAP_BLOCK_ROWS = 512,
};

typedef struct {
    int version;   /* in the same bits in every release, so each can read it */
    int symbols;   /* after the preamble */
    bool is_brief; /* It takes HL_BRIEF_HEADER_ROWS, as suits a strong link. */
    int map_blocks, map_block_bits;
    int map_block_rows; /* an even number */
} hl_header;

/* The sender's identity. It is mixed into the CRCs, so a burst from anyone else fails them. */
typedef struct {
    int network_id;
    hl_direction direction;
    int tx_antennas;
} hl_sender_id;

/* A burst's length is a multiple of this: whole subframes, or from version 2 whole pilot periods.
 */
int hl_burst_step_symbols(int version, int tx_antennas);

int hl_header_rows(const hl_numerology *numerology, bool is_brief);
hl_block_check hl_header_check(hl_sender_id sender);
hl_block_check hl_map_check(hl_sender_id sender, int block);

static inline int hl_header_map_block_bytes(const hl_header *header)
{
    return (header->map_block_bits - HL_MAP_CRC_BITS) / 8;
}

/* Sets the fewest and smallest map blocks that hold `map_bits`. */
void hl_header_fit_map(hl_header *header, int map_bits);

/* The rows that the header and its map need at a strength, in half subcarriers for each bit. */
int hl_header_control_rows(const hl_numerology *numerology, const hl_header *header, int strength);

void hl_header_write(hl_header header, uint8_t bytes[HL_HEADER_BYTES]);

/* False for another version, which is still set, and for a burst that could not exist. */
bool hl_header_read(hl_header *header, const hl_numerology *numerology,
                    uint8_t bytes[HL_HEADER_BYTES]);

#endif
