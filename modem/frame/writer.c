#include "modem/frame/writer.h"

#include <stdlib.h>
#include <string.h>

#include "harq/modulator.h"
#include "modem/frame/rows.h"
#include "phy/ofdm/ofdm.h"

struct hl_burst_writer {
    hl_numerology numerology;
    hl_speaker speaker;
    hl_ofdm *ofdm;
    hl_modulator *modulator;
    hl_grid grid;
    hl_burst_rows rows;
    hl_layout layout;
    uint8_t map_bytes[HL_MAX_MAP_BYTES];
    float complex preamble[HL_MAX_ANTENNAS][HL_PREAMBLE_SYMBOLS * HL_MAX_FFT_SIZE * 5 / 4];
};

hl_burst_writer *hl_burst_writer_create(const hl_numerology *numerology, hl_speaker speaker,
                                        hl_isa isa)
{
    hl_burst_writer *writer = hl_allocate(1, sizeof *writer);
    if (!writer)
        return NULL;
    writer->numerology = *numerology;
    writer->speaker = speaker;
    writer->ofdm = hl_ofdm_create(numerology, isa);
    writer->modulator = hl_modulator_create(isa);
    if (!writer->ofdm || !writer->modulator ||
        !hl_grid_init(&writer->grid, numerology, speaker.tx_antennas,
                      numerology->max_subframes * HL_SUBFRAME_SYMBOLS)) {
        hl_burst_writer_destroy(writer);
        return NULL;
    }
    hl_burst_rows_init(&writer->rows, numerology);
    float complex *const preamble[] = {writer->preamble[0], writer->preamble[1],
                                       writer->preamble[2], writer->preamble[3]};
    hl_preamble_put(&writer->grid, numerology, speaker.direction);
    hl_ofdm_modulate(writer->ofdm, &writer->grid, HL_PREAMBLE_SYMBOLS, preamble, 0);
    return writer;
}

void hl_burst_writer_destroy(hl_burst_writer *writer)
{
    if (!writer)
        return;
    hl_ofdm_destroy(writer->ofdm);
    hl_modulator_destroy(writer->modulator);
    hl_grid_release(&writer->grid);
    free(writer);
}

hl_data_rows hl_burst_writer_rows(hl_burst_writer *writer, int max_subframes, const hl_map *map)
{
    return hl_burst_data_rows(&writer->rows, max_subframes, map->control_rows, map->order);
}

static void lay_out_control(hl_burst_writer *writer, int block_bits, int first_row, int row_count)
{
    hl_layout_init_control(&writer->layout, block_bits, writer->speaker.tx_antennas,
                           writer->rows.control + first_row, row_count);
}

static void put_blocks(hl_burst_writer *writer, const hl_burst_plan *plan, int subframes)
{
    const hl_map *map = plan->map;
    hl_data_rows rows = hl_burst_writer_rows(writer, subframes, map);
    for (int index = 0; index < map->schedule.block_count; index++) {
        const hl_scheduled_block *block = &map->schedule.blocks[index];
        const hl_format *format = &map->schedule.formats[block->format];
        hl_layout_init(&writer->layout, format, &block->transmission, plan->codebook,
                       rows.rows + block->first_row);
        hl_modulator_load(writer->modulator, hl_format_block_bits(format),
                          hl_data_check(map->session, block->sequence),
                          hl_harq_sender_payload(plan->payloads, block->sequence));
        hl_modulator_put(writer->modulator, &writer->layout, &writer->grid);
    }
}

/* Leaves the map in map_bytes, and its size in the header. */
static void write_map(hl_burst_writer *writer, hl_map *map, hl_header *header)
{
    for (;;) {
        memset(writer->map_bytes, 0, sizeof writer->map_bytes);
        int bits =
            hl_map_write(map, writer->speaker.direction, writer->map_bytes, HL_MAX_MAP_BYTES);
        if (bits >= 0) {
            hl_header_fit_map(header, bits);
            return;
        }
        /* What is cut goes without feedback, and is sent again. */
        if (map->schedule.block_count > 0)
            map->schedule.block_count = map->schedule.block_count * 3 / 4;
        else
            map->report_count--;
    }
}

/* Tiles take the last control rows. Verdicts beyond `spare_rows` of them go in the map instead. */
static int put_tiles(hl_burst_writer *writer, hl_map *map, int spare_rows)
{
    hl_symbols symbols[HL_TILES * HL_MAX_STRENGTH];
    int group_rows = hl_tile_rows(1, map->tile_repeats);
    int count = hl_map_verdict_count(map);
    int sent = 0;
    for (int index = 0; index < count; index++) {
        hl_verdict *verdict = &map->verdicts[index];
        int end_rows = hl_tile_rows(sent + 1, map->tile_repeats);
        verdict->by_tiles = verdict->by_tiles && end_rows <= spare_rows;
        if (!verdict->by_tiles)
            continue;
        int half = sent++ % HL_CHANNELS_PER_ROW;
        if (half == 0)
            memset(symbols, 0, sizeof *symbols * (size_t)group_rows);
        hl_tiles_put(verdict, half, map->tile_repeats, symbols);
        lay_out_control(writer, 0, map->control_rows - end_rows, group_rows);
        hl_modulator_put_symbols(writer->modulator, symbols, &writer->layout, &writer->grid);
    }
    return hl_tile_rows(sent, map->tile_repeats);
}

static int wanted_tile_rows(const hl_map *map)
{
    int count = 0;
    for (int index = hl_map_verdict_count(map) - 1; index >= 0; index--)
        count += map->verdicts[index].by_tiles;
    return hl_tile_rows(count, map->tile_repeats);
}

static void put_coded(hl_burst_writer *writer, int block_bits, hl_block_check check,
                      const uint8_t *payload, int first_row, int row_count)
{
    lay_out_control(writer, block_bits, first_row, row_count);
    hl_modulator_load(writer->modulator, block_bits, check, payload);
    hl_modulator_put(writer->modulator, &writer->layout, &writer->grid);
}

/* Returns the rows that it would have liked. */
static int put_control(hl_burst_writer *writer, const hl_burst_plan *plan, int subframes)
{
    hl_map *map = plan->map;
    hl_header header = {.version = HL_AIR_VERSION, .subframes = subframes};
    write_map(writer, map, &header);
    int coded_rows = hl_header_control_rows(&writer->numerology, &header, plan->strength);
    int wanted_tiles = wanted_tile_rows(map);
    int tile_rows = put_tiles(writer, map, map->control_rows - coded_rows);
    if (tile_rows < wanted_tiles)
        write_map(writer, map, &header);

    int first_row = hl_header_rows(&writer->numerology);
    int row_pairs = (map->control_rows - first_row - tile_rows) / header.map_blocks / 2;
    header.map_block_rows = hl_min(2 * row_pairs, HL_MAX_MAP_BLOCK_ROWS);
    if (row_pairs > 0) {
        uint8_t header_bytes[HL_HEADER_BYTES];
        hl_header_write(header, header_bytes);
        put_coded(writer, HL_HEADER_BITS, hl_header_check(writer->speaker), header_bytes, 0,
                  first_row);
        for (int block = 0; block < header.map_blocks; block++)
            put_coded(writer, header.map_block_bits, hl_map_check(writer->speaker, block),
                      writer->map_bytes + block * hl_header_map_block_bytes(&header),
                      first_row + block * header.map_block_rows, header.map_block_rows);
    }
    return coded_rows + wanted_tiles;
}

hl_written_burst hl_burst_write(hl_burst_writer *writer, const hl_burst_plan *plan,
                                float complex *const *samples)
{
    /* Data keeps out of the control's subframes in a shortened burst, so its rows stay the same. */
    int subframe_rows = hl_subframe_rows(&writer->numerology);
    int subframes =
        hl_min(hl_divide_up(plan->map->control_rows, subframe_rows) +
                   hl_divide_up(hl_schedule_end_row(&plan->map->schedule), subframe_rows),
               plan->max_subframes);
    int symbols = subframes * HL_SUBFRAME_SYMBOLS;
    hl_grid_clear(&writer->grid, symbols);
    put_blocks(writer, plan, subframes);
    int wanted_control_rows = put_control(writer, plan, subframes);
    hl_grid_put_pilots(&writer->grid, &writer->numerology, symbols);

    int preamble_samples = hl_burst_samples(&writer->numerology, 0);
    for (int antenna = 0; antenna < writer->speaker.tx_antennas; antenna++)
        memcpy(samples[antenna], writer->preamble[antenna],
               sizeof(float complex) * (size_t)preamble_samples);
    hl_ofdm_modulate(writer->ofdm, &writer->grid, symbols, samples, preamble_samples);
    return (hl_written_burst){hl_burst_samples(&writer->numerology, subframes),
                              wanted_control_rows};
}
