/* Decodes a burst's header, map and feedback tiles from its grid. */
#ifndef HL_MODEM_FRAME_CONTROL_READER_H
#define HL_MODEM_FRAME_CONTROL_READER_H

#include "harq/combiner.h"
#include "modem/frame/header.h"
#include "modem/frame/map.h"

typedef struct hl_control_reader hl_control_reader;

hl_control_reader *hl_control_reader_create(const hl_numerology *numerology, hl_isa isa);
void hl_control_reader_destroy(hl_control_reader *reader);

/* It reads from the first `symbols`. On failure the header's version is 0, unless it passed its
 * CRC. */
bool hl_control_read_header(hl_control_reader *reader, hl_reception reception, hl_sender_id sender,
                            int symbols, hl_header *header);

/* On success the map's blocks fit in `rows`, which is valid until the next call. */
bool hl_control_read_map(hl_control_reader *reader, hl_reception reception, hl_sender_id sender,
                         const hl_header *header, hl_map *map, hl_data_rows *rows);

#endif
