#include "modem/frame/writer.h"

#include <stdlib.h>
#include <string.h>

#include "harq/modulator.h"
#include "modem/frame/rows.h"
#include "phy/ofdm/boundary_filter.h"
#include "phy/ofdm/ofdm.h"
#include "phy/ofdm/peak_canceller.h"
#include "phy/ofdm/sample_kernels.h"

struct hl_burst_writer {
    hl_numerology numerology;
    hl_sender_id sender;
    const hl_sample_kernel_table *kernels;
    hl_ofdm *ofdm;
    hl_boundary_filter *boundary_filter;
    hl_peak_canceller *peak_canceller;
    hl_modulator *modulator;
    hl_grid grid; /* empty between bursts */
    hl_burst_rows rows;
    hl_layout layout;
    uint8_t map_bytes[HL_MAX_MAP_BYTES];
    float complex preamble[HL_MAX_ANTENNAS][HL_PREAMBLE_SYMBOLS * HL_MAX_FFT_SIZE * 5 / 4];
};

hl_burst_writer *hl_burst_writer_create(const hl_numerology *numerology, hl_sender_id sender,
                                        hl_isa isa)
{
    hl_burst_writer *writer = hl_allocate(1, sizeof *writer);
    if (!writer)
        return NULL;
    writer->numerology = *numerology;
    writer->sender = sender;
    writer->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    writer->ofdm = hl_ofdm_create(numerology, isa);
    writer->boundary_filter = hl_boundary_filter_create(numerology, isa);
    writer->peak_canceller = hl_peak_canceller_create(numerology, sender.tx_antennas, isa);
    writer->modulator = hl_modulator_create(isa);
    if (!writer->ofdm || !writer->boundary_filter || !writer->peak_canceller ||
        !writer->modulator ||
        !hl_grid_init(&writer->grid, numerology, sender.tx_antennas,
                      numerology->max_subframes * HL_SUBFRAME_SYMBOLS)) {
        hl_burst_writer_destroy(writer);
        return NULL;
    }
    hl_burst_rows_init(&writer->rows, numerology);
    float complex *const preamble[] = {writer->preamble[0], writer->preamble[1],
                                       writer->preamble[2], writer->preamble[3]};
    hl_preamble_put(&writer->grid, numerology, sender.direction);
    hl_ofdm_modulate(writer->ofdm, &writer->grid, HL_PREAMBLE_SYMBOLS, preamble, 0);
    hl_grid_clear(&writer->grid, HL_PREAMBLE_SYMBOLS);
    return writer;
}

void hl_burst_writer_destroy(hl_burst_writer *writer)
{
    if (!writer)
        return;
    hl_ofdm_destroy(writer->ofdm);
    hl_boundary_filter_destroy(writer->boundary_filter);
    hl_peak_canceller_destroy(writer->peak_canceller);
    hl_modulator_destroy(writer->modulator);
    hl_grid_release(&writer->grid);
    free(writer);
}

hl_data_rows hl_burst_writer_rows(hl_burst_writer *writer, int max_symbols, const hl_map *map)
{
    return hl_burst_data_rows(&writer->rows, max_symbols, map->control_rows, map->order);
}

static void lay_out_control(hl_burst_writer *writer, int block_bits, int first_row, int row_count)
{
    hl_layout_init_control(&writer->layout, block_bits, writer->sender.tx_antennas,
                           writer->rows.control + first_row, row_count);
}

static void put_blocks(hl_burst_writer *writer, const hl_burst_plan *plan, int section_index,
                       const hl_row *rows)
{
    const hl_section *section = &plan->map->sections[section_index];
    uint32_t session =
        hl_section_session(plan->map->session, section->station, writer->sender.direction);
    for (int index = 0; index < section->schedule.block_count; index++) {
        const hl_scheduled_block *block = &section->schedule.blocks[index];
        const hl_format *format = &section->schedule.formats[block->format];
        hl_modulator_load(writer->modulator, hl_format_block_bits(format),
                          hl_data_check(session, block->sequence),
                          hl_harq_sender_payload(plan->payloads[section_index], block->sequence));
        hl_transmission transmission = block->transmission;
        for (int part = 0; part < hl_format_bundle(format); part++, transmission.number++) {
            hl_layout_update(&writer->layout, format, &transmission,
                             hl_codebook_for(plan->codebooks, format), rows + block->first_row);
            hl_modulator_put(writer->modulator, &writer->layout, &writer->grid);
        }
    }
}

/* Cuts entries from the map; HARQ resends what they stood for. False if none is left to cut. */
static bool shorten_map(hl_map *map)
{
    bool shortened = false;
    for (int index = 0; index < map->section_count; index++) {
        hl_section *section = &map->sections[index];
        shortened |= section->schedule.block_count > 0 || section->report_count > 0;
        section->schedule.block_count = section->schedule.block_count * 3 / 4;
        section->report_count = section->report_count * 3 / 4;
    }
    return shortened;
}

/* Leaves the map in map_bytes, and its size in the header. */
static void write_map(hl_burst_writer *writer, hl_map *map, hl_header *header)
{
    int bits = 0;
    do {
        memset(writer->map_bytes, 0, sizeof writer->map_bytes);
        bits = hl_map_write(map, writer->sender.direction, writer->map_bytes, HL_MAX_MAP_BYTES);
    } while (bits < 0 && shorten_map(map));
    hl_header_fit_map(header, hl_max(bits, 1));
}

/* Tiles take the last control rows. */
static void put_tiles(hl_burst_writer *writer, const hl_map *map, hl_verdict *const *verdicts,
                      int count)
{
    hl_symbols symbols[HL_TILES * HL_MAX_STRENGTH];
    int group_rows = hl_tile_rows(1, map->tile_repeats);
    for (int first = 0; first < count; first += HL_CHANNELS_PER_ROW) {
        memset(symbols, 0, sizeof *symbols * (size_t)group_rows);
        for (int half = 0; half < hl_min(HL_CHANNELS_PER_ROW, count - first); half++)
            hl_tiles_put(verdicts[first + half], half, map->tile_repeats, symbols);
        lay_out_control(writer, 0, map->control_rows - hl_tile_rows(first + 1, map->tile_repeats),
                        group_rows);
        hl_modulator_put_symbols(writer->modulator, symbols, &writer->layout, &writer->grid);
    }
}

static void put_coded(hl_burst_writer *writer, int block_bits, hl_block_check check,
                      const uint8_t *payload, int first_row, int row_count)
{
    lay_out_control(writer, block_bits, first_row, row_count);
    hl_modulator_load(writer->modulator, block_bits, check, payload);
    hl_modulator_put(writer->modulator, &writer->layout, &writer->grid);
}

/* Writes the header, map and tiles. Returns the rows that full strength would need. */
static int put_control(hl_burst_writer *writer, const hl_burst_plan *plan, int symbols)
{
    hl_map *map = plan->map;
    hl_header header = {
        .version = map->version, .symbols = symbols, .is_brief = plan->has_brief_header};
    write_map(writer, map, &header);
    /* A rare large map may lose half a dB of its margin, rather than every burst pay for it. */
    int coded_rows = hl_header_control_rows(&writer->numerology, &header, plan->strength) * 7 / 8;
    hl_verdict *by_tiles[HL_MAX_TILE_VERDICTS];
    int tile_count = hl_map_tile_verdicts(map, by_tiles);
    int wanted_tiles = hl_tile_rows(tile_count, map->tile_repeats);
    /* Verdicts whose tiles find no room go in the map instead. */
    while (tile_count > 0 &&
           coded_rows + hl_tile_rows(tile_count, map->tile_repeats) > map->control_rows)
        by_tiles[--tile_count]->by_tiles = false;
    if (hl_tile_rows(tile_count, map->tile_repeats) < wanted_tiles) {
        write_map(writer, map, &header);
        tile_count = hl_map_tile_verdicts(map, by_tiles);
    }
    put_tiles(writer, map, by_tiles, tile_count);
    int tile_rows = hl_tile_rows(tile_count, map->tile_repeats);

    int first_row = hl_header_rows(&writer->numerology, header.is_brief);
    int row_pairs = (map->control_rows - first_row - tile_rows) / header.map_blocks / 2;
    header.map_block_rows = hl_min(2 * row_pairs, HL_MAX_MAP_BLOCK_ROWS);
    if (row_pairs > 0) {
        uint8_t header_bytes[HL_HEADER_BYTES];
        hl_header_write(header, header_bytes);
        put_coded(writer, HL_HEADER_BITS, hl_header_check(writer->sender), header_bytes, 0,
                  first_row);
        for (int block = 0; block < header.map_blocks; block++)
            put_coded(writer, header.map_block_bits, hl_map_check(writer->sender, block),
                      writer->map_bytes + block * hl_header_map_block_bytes(&header),
                      first_row + block * header.map_block_rows, header.map_block_rows);
    }
    return plan->is_unusual ? 0 : coded_rows + wanted_tiles;
}

/* Data keeps out of the control's subframes in a shortened burst, so its rows stay the same. */
static int least_symbols(const hl_burst_writer *writer, const hl_burst_plan *plan)
{
    int subframe_rows = hl_subframe_rows(&writer->numerology);
    int step_rows = hl_order_dwell(plan->map->order) * writer->numerology.columns;
    int data_rows = hl_divide_up(hl_map_end_row(plan->map), step_rows) * step_rows;
    int subframes = hl_divide_up(plan->map->control_rows, subframe_rows) +
                    hl_divide_up(data_rows, subframe_rows);
    return hl_min(subframes * HL_SUBFRAME_SYMBOLS, plan->max_symbols);
}

/* A wide grid outgrows the cache, so each symbol is finished, sent and emptied in one visit. */
static void send_grid(hl_burst_writer *writer, int symbols, float complex *const *samples)
{
    const hl_numerology *numerology = &writer->numerology;
    for (int symbol = 0; symbol < symbols; symbol++) {
        hl_grid rest = hl_grid_from(&writer->grid, symbol);
        hl_grid_put_symbol_pilots(&writer->grid, numerology, symbol);
        hl_ofdm_modulate(writer->ofdm, &rest, 1, samples,
                         (HL_PREAMBLE_SYMBOLS + symbol) * numerology->symbol_samples);
        hl_grid_clear(&rest, 1);
    }
}

/* Peaks are cancelled after the filter, which makes some of its own. */
static void shape(hl_burst_writer *writer, const hl_burst_plan *plan, int symbols,
                  float complex *samples)
{
    const hl_numerology *numerology = &writer->numerology;
    int length = hl_burst_length_samples(numerology, symbols);
    hl_boundary_filter_apply(writer->boundary_filter, samples, length / numerology->symbol_samples);
    if (plan->peak_reduction_db > 0)
        hl_cancel_peaks(writer->peak_canceller, samples, symbols,
                        HL_NATURAL_PAPR_DB - plan->peak_reduction_db);
    if (plan->shift_subcarriers != 0)
        writer->kernels->mix(samples, length, 1, plan->shift_subcarriers / numerology->fft_size);
    writer->kernels->scale_and_limit(samples, samples, length,
                                     powf(10, (float)(plan->boost_db - plan->backoff_db) / 20),
                                     HL_TRANSMIT_PEAK);
}

hl_written_burst hl_burst_write(hl_burst_writer *writer, const hl_burst_plan *plan,
                                float complex *const *samples)
{
    const hl_numerology *numerology = &writer->numerology;
    int symbols = least_symbols(writer, plan);
    hl_data_rows rows = hl_burst_writer_rows(writer, symbols, plan->map);
    for (int section = 0; section < plan->map->section_count; section++)
        put_blocks(writer, plan, section, rows.rows);
    hl_written_burst written = {hl_burst_length_samples(numerology, symbols),
                                put_control(writer, plan, symbols)};
    send_grid(writer, symbols, samples);

    int preamble_samples = hl_burst_samples(numerology, 0);
    for (int antenna = 0; antenna < writer->sender.tx_antennas; antenna++) {
        memcpy(samples[antenna], writer->preamble[antenna],
               sizeof(float complex) * (size_t)preamble_samples);
        shape(writer, plan, symbols, samples[antenna]);
    }
    return written;
}
