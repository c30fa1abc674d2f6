/* The header of a piece of a file that is sent one way. */
#include "modem/traffic/broadcast/piece.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    hl_broadcast_file file;
    uint32_t index = 0;
    if (!hl_piece_read_header(data, size, &file, &index))
        return 0;
    require(file.piece_bytes > 0 && file.piece_bytes + HL_PIECE_HEADER_BYTES == size);
    require(index < hl_piece_count(file) && hl_piece_count(file) <= HL_MAX_PIECES);
    uint8_t header[HL_PIECE_HEADER_BYTES];
    hl_piece_write_header(file, index, header);
    require(memcmp(header + 1, data + 1, sizeof header - 1) == 0);
    return 0;
}
