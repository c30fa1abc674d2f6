#include "modem/traffic/broadcast/piece.h"

enum { AT_TAG = 1, AT_LENGTH = 4, LENGTH_BYTES = 4, AT_INDEX = 8, INDEX_BYTES = 3 };

void hl_piece_write_header(hl_broadcast_file file, uint32_t index, uint8_t *payload)
{
    payload[0] = HL_MESSAGE_PIECE;
    hl_wire_put(payload + AT_TAG, HL_FILE_TAG_BYTES, file.tag);
    hl_wire_put(payload + AT_LENGTH, LENGTH_BYTES, file.length_bytes);
    hl_wire_put(payload + AT_INDEX, INDEX_BYTES, index);
}

bool hl_piece_read_header(const uint8_t *payload, size_t size, hl_broadcast_file *file,
                          uint32_t *index)
{
    if (size <= HL_PIECE_HEADER_BYTES || payload[0] != HL_MESSAGE_PIECE)
        return false;
    *file = (hl_broadcast_file){.tag = (uint32_t)hl_wire_get(payload + AT_TAG, HL_FILE_TAG_BYTES),
                                .length_bytes =
                                    (uint32_t)hl_wire_get(payload + AT_LENGTH, LENGTH_BYTES),
                                .piece_bytes = (uint32_t)(size - HL_PIECE_HEADER_BYTES)};
    *index = (uint32_t)hl_wire_get(payload + AT_INDEX, INDEX_BYTES);
    return hl_piece_count(*file) <= HL_MAX_PIECES && *index < hl_piece_count(*file);
}
