#include "harq/layout.h"

hl_labelling hl_format_labelling(const hl_format *format, int bit_version)
{
    return (hl_labelling){
        .block_bits = hl_format_block_bits(format),
        .symbol_sets = hl_format_symbol_sets(format),
        .start_bit = hl_format_start_bit(format, bit_version),
        .bit_map = hl_format_bit_map(format, bit_version),
    };
}

static uint32_t subband_bit(hl_row row)
{
    return 1U << row.column / HL_SUBBAND_COLUMNS;
}

static uint32_t touched_subbands(const hl_row *rows, int row_count)
{
    uint32_t mask = 0;
    for (int i = 0; i < row_count; i++)
        mask |= subband_bit(rows[i]);
    return mask;
}

hl_precoders hl_precoders_for_rows(const hl_precoders *band, const hl_row *rows, int row_count)
{
    uint32_t mask = touched_subbands(rows, row_count);
    hl_precoders precoders = {0};
    for (int subband = 0; subband < HL_MAX_SUBBANDS; subband++)
        if (mask >> subband & 1)
            precoders.index[precoders.count++] = band->index[subband];
    return precoders;
}

static void assign_precoders(hl_layout *layout, int row_count, const hl_precoders *precoders,
                             const hl_codebook *codebook)
{
    uint32_t mask = touched_subbands(layout->rows, row_count);
    for (int map = 0; map < __builtin_popcount(mask); map++)
        layout->maps[map] = codebook->precoders[precoders->index[map] % codebook->count];
    for (int i = 0; i < row_count; i++)
        layout->rows[i].map =
            (uint8_t)__builtin_popcount(mask & (subband_bit(layout->rows[i]) - 1));
}

static int take_rows(hl_layout *layout, const hl_row *rows)
{
    int row_count = layout->placement.vectors * hl_rows_per_vector(layout->placement.use);
    int bundle = hl_format_bundle(&layout->format);
    rows += layout->transmission.number % bundle;
    for (int i = 0; i < row_count; i++) {
        layout->rows[i] = rows[i * bundle];
        layout->rows[i].map = layout->pattern_count == 2 && i % 2;
    }
    return row_count;
}

void hl_layout_init(hl_layout *layout, const hl_format *format, const hl_transmission *transmission,
                    const hl_codebook *codebook, const hl_row *rows)
{
    layout->labelling =
        hl_format_labelling(format, hl_format_bit_version(format, transmission->number));
    layout->placement = (hl_placement){
        .streams = format->streams,
        .vectors = layout->labelling.symbol_sets / format->streams,
        .use = hl_format_row_use(format, transmission),
        .rows = layout->rows,
        .maps = layout->maps,
    };
    layout->format = *format;
    layout->transmission = *transmission;
    layout->pattern_count = 0;
    if (hl_scheme_is_precoded(format->scheme)) {
        assign_precoders(layout, take_rows(layout, rows), &transmission->precoders, codebook);
        return;
    }
    hl_pattern patterns[2];
    layout->pattern_count =
        hl_format_patterns(format, transmission->number, transmission->alternative, patterns);
    for (int map = 0; map < layout->pattern_count; map++)
        layout->maps[map] = hl_pattern_space_map(patterns[map]);
    (void)take_rows(layout, rows);
}

void hl_layout_update(hl_layout *layout, const hl_format *format,
                      const hl_transmission *transmission, const hl_codebook *codebook,
                      const hl_row *rows)
{
    const hl_transmission *last = &layout->transmission;
    if (layout->pattern_count > 0 && transmission->number == last->number &&
        transmission->alternative == last->alternative &&
        transmission->pairs_asked == last->pairs_asked && hl_format_equal(format, &layout->format))
        (void)take_rows(layout, rows);
    else
        hl_layout_init(layout, format, transmission, codebook, rows);
}

void hl_layout_init_control(hl_layout *layout, int block_bits, int tx_antennas, const hl_row *rows,
                            int row_count)
{
    layout->pattern_count = 0;
    layout->labelling = (hl_labelling){.block_bits = block_bits,
                                       .symbol_sets = row_count,
                                       .bit_map = {.bits_per_symbol = 2, .plane = {0, 1}}};
    layout->placement = (hl_placement){
        .streams = 1, .vectors = row_count, .rows = layout->rows, .maps = layout->maps};
    for (int antenna = 0; antenna < tx_antennas; antenna++) {
        layout->maps[antenna] = (hl_space_map){0};
        layout->maps[antenna].weight[antenna][0] = 1;
    }
    /* The extra step every 7 rows keeps the repeats of a short codeword off the same antenna. */
    for (int i = 0; i < row_count; i++) {
        layout->rows[i] = rows[i];
        layout->rows[i].map = (uint8_t)((i + i / 7) % tx_antennas);
    }
}
