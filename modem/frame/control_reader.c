#include "modem/frame/control_reader.h"

#include <stdlib.h>

#include "modem/frame/rows.h"

enum { ITERATIONS = 8 };

struct hl_control_reader {
    hl_combiner *combiner;
    hl_burst_rows rows;
    hl_layout layout;
    int16_t soft_codewords[HL_MAX_MAP_BLOCKS][3 * HL_MAX_MAP_BLOCK_BITS];
    uint8_t bytes[HL_MAX_MAP_BYTES];
};

hl_control_reader *hl_control_reader_create(const hl_numerology *numerology, hl_isa isa)
{
    hl_control_reader *reader = hl_allocate(1, sizeof *reader);
    if (!reader)
        return NULL;
    reader->combiner = hl_combiner_create(isa);
    if (!reader->combiner) {
        free(reader);
        return NULL;
    }
    hl_burst_rows_init(&reader->rows, numerology);
    return reader;
}

void hl_control_reader_destroy(hl_control_reader *reader)
{
    if (!reader)
        return;
    hl_combiner_destroy(reader->combiner);
    free(reader);
}

static const hl_estimates *take_rows(hl_control_reader *reader, hl_reception reception,
                                     int block_bits, int first_row, int row_count,
                                     int16_t *soft_codeword)
{
    hl_layout_init_control(&reader->layout, block_bits, reception.csi->tx_antennas,
                           reader->rows.control + first_row, row_count);
    return hl_combiner_take_once(reader->combiner, reception, &reader->layout, soft_codeword);
}

static bool decode_header(hl_control_reader *reader, hl_reception reception, hl_sender_id sender,
                          int rows)
{
    (void)take_rows(reader, reception, HL_HEADER_BITS, 0, rows, reader->soft_codewords[0]);
    hl_decode_job job = {.block_bits = HL_HEADER_BITS,
                         .check = hl_header_check(sender),
                         .soft_codeword = reader->soft_codewords[0],
                         .payload = reader->bytes};
    hl_combiner_decode(reader->combiner, &job, 1, ITERATIONS);
    return job.passed;
}

bool hl_control_read_header(hl_control_reader *reader, hl_reception reception, hl_sender_id sender,
                            int symbols, hl_header *header)
{
    const hl_numerology *numerology = &reader->rows.numerology;
    int full_rows = hl_header_rows(numerology, false);
    hl_burst_order_control(&reader->rows, symbols);
    *header = (hl_header){0};
    bool passed = (full_rows <= symbols * numerology->columns &&
                   decode_header(reader, reception, sender, full_rows)) ||
                  decode_header(reader, reception, sender, HL_BRIEF_HEADER_ROWS);
    return passed && hl_header_read(header, numerology, reader->bytes) &&
           header->symbols % hl_burst_step_symbols(header->version, sender.tx_antennas) == 0;
}

/* False if the tiles would lie in the map's own rows, which end at `first_free_row`. */
static bool read_tiles(hl_control_reader *reader, hl_reception reception, int first_free_row,
                       hl_map *map)
{
    hl_verdict *verdicts[HL_MAX_TILE_VERDICTS];
    int count = hl_map_tile_verdicts(map, verdicts);
    if (map->control_rows - hl_tile_rows(count, map->tile_repeats) < first_free_row)
        return false;
    for (int first = 0; first < count; first += HL_CHANNELS_PER_ROW) {
        const hl_estimates *rows = take_rows(
            reader, reception, 0, map->control_rows - hl_tile_rows(first + 1, map->tile_repeats),
            hl_tile_rows(1, map->tile_repeats), NULL);
        for (int half = 0; half < hl_min(HL_CHANNELS_PER_ROW, count - first); half++)
            hl_tiles_detect(rows, half, map->tile_repeats, verdicts[first + half]);
    }
    return true;
}

bool hl_control_read_map(hl_control_reader *reader, hl_reception reception, hl_sender_id sender,
                         const hl_header *header, hl_map *map, hl_data_rows *rows)
{
    const hl_numerology *numerology = &reader->rows.numerology;
    int block_bytes = hl_header_map_block_bytes(header);
    int row = hl_header_rows(numerology, header->is_brief);
    hl_burst_order_control(&reader->rows, header->symbols);
    hl_decode_job jobs[HL_MAX_MAP_BLOCKS];
    for (int block = 0; block < header->map_blocks; block++, row += header->map_block_rows) {
        (void)take_rows(reader, reception, header->map_block_bits, row, header->map_block_rows,
                        reader->soft_codewords[block]);
        jobs[block] = (hl_decode_job){.block_bits = header->map_block_bits,
                                      .check = hl_map_check(sender, block),
                                      .soft_codeword = reader->soft_codewords[block],
                                      .payload = reader->bytes + block * block_bytes};
    }
    hl_combiner_decode(reader->combiner, jobs, header->map_blocks, ITERATIONS);
    for (int block = 0; block < header->map_blocks; block++)
        if (!jobs[block].passed)
            return false;

    if (!hl_map_read(map, header->version, sender.direction, sender.tx_antennas, reader->bytes,
                     header->map_blocks * block_bytes) ||
        map->control_rows < row || map->control_rows > header->symbols * numerology->columns)
        return false;
    *rows = hl_burst_data_rows(&reader->rows, header->symbols, map->control_rows, map->order);
    return hl_map_end_row(map) <= rows->count && read_tiles(reader, reception, row, map);
}
