/* One transmission of a block, worked out in full: its bits, its symbols and its rows. */
#ifndef HL_HARQ_LAYOUT_H
#define HL_HARQ_LAYOUT_H

#include "harq/codebook.h"
#include "harq/format.h"

/* Which codeword bits become which symbols. */
typedef struct {
    int block_bits;
    int symbol_sets; /* vectors times streams */
    int start_bit;
    hl_bit_map bit_map;
} hl_labelling;

/* The placement points into the layout, so a layout is not copied. */
typedef struct {
    hl_labelling labelling;
    hl_placement placement;
    hl_space_map maps[HL_MAX_SUBBANDS];
    hl_row rows[HL_MAX_BLOCK_ROWS];
    /* What the labelling and the maps were made for. */
    hl_format format;
    hl_transmission transmission;
    int pattern_count; /* 0 if the maps are not patterns */
} hl_layout;

hl_labelling hl_format_labelling(const hl_format *format, int bit_version);

static inline int hl_labelling_bits(const hl_labelling *labelling)
{
    return labelling->symbol_sets * HL_ROW_LANES * labelling->bit_map.bits_per_symbol;
}

static inline bool hl_codebook_serves(const hl_codebook *codebook, const hl_format *format)
{
    return codebook->count > 0 && codebook->tag == format->codebook_tag &&
           codebook->antennas == format->tx_antennas && codebook->streams == format->streams;
}

/* NULL if `set` is. */
static inline const hl_codebook *hl_codebook_for(const hl_codebook_set *set,
                                                 const hl_format *format)
{
    return set ? &set->by_rank[format->streams - 1] : NULL;
}

/*
 * `rows` has hl_format_rows entries: those of the whole bundle, whose transmissions take them in
 * turn. Only a precoded scheme needs the codebook.
 */
void hl_layout_init(hl_layout *layout, const hl_format *format, const hl_transmission *transmission,
                    const hl_codebook *codebook, const hl_row *rows);

/* Like hl_layout_init, but quicker if only the rows differ. The layout is zeroed or was in use. */
void hl_layout_update(hl_layout *layout, const hl_format *format,
                      const hl_transmission *transmission, const hl_codebook *codebook,
                      const hl_row *rows);

/* Control is one QPSK stream whose rows take the antennas in turn, so any channel carries it. */
void hl_layout_init_control(hl_layout *layout, int block_bits, int tx_antennas, const hl_row *rows,
                            int row_count);

/* Picks out of a report on the whole band the precoders for some rows. */
hl_precoders hl_precoders_for_rows(const hl_precoders *band, const hl_row *rows, int row_count);

#endif
