#include "phy/mimo/mapper_kernels.h"

#include "phy/base/simd.h"
#include "phy/mimo/pattern_form.h"

/* -value in the lanes whose bit is set. */
HL_INLINE vfloat negate_where(vfloat value, int word, vint lane_bits)
{
    return (vfloat)((vint)value ^ (((lane_bits & word) != 0) & INT32_MIN));
}

/* Each label bit mirrors the levels that the bits after it make. */
HL_INLINE vfloat gray_level(const int *words, int axis_bits, vint lane_bits)
{
    vfloat magnitude = vf_splat(1);
#pragma GCC unroll 3
    for (int bit = axis_bits - 1; bit > 0; bit--)
        magnitude =
            (float)(1 << (axis_bits - bit)) - negate_where(magnitude, words[bit], lane_bits);
    return negate_where(magnitude, words[0], lane_bits);
}

HL_INLINE void modulate_with(int bits, const uint8_t *subpacket, const hl_bit_map *map, int count,
                             hl_symbols *symbols)
{
    /* A word's first byte is taken as the lower one, which makes it one load. */
    static const int32_t bit_of_lane[HL_ROW_LANES] = {0x80,  0x40,  0x20,   0x10,   0x8,    0x4,
                                                      0x2,   0x1,   0x8000, 0x4000, 0x2000, 0x1000,
                                                      0x800, 0x400, 0x200,  0x100};
    float unit = hl_qam_unit(bits);
    ptrdiff_t step = 2 * hl_bit_map_step(map);
    const uint8_t *planes[HL_MAX_BITS_PER_SYMBOL];
    int inversions[HL_MAX_BITS_PER_SYMBOL];
    for (int bit = 0; bit < bits; bit++) {
        planes[bit] = subpacket + 2 * hl_bit_map_word(map, 0, count, bit);
        inversions[bit] = -(map->inverted >> bit & 1);
    }
    for (int index = 0; index < count; index++) {
        int words[HL_MAX_BITS_PER_SYMBOL];
#pragma GCC unroll 8
        for (int bit = 0; bit < bits; bit++) {
            const uint8_t *bytes = planes[bit] + index * step;
            words[bit] = (bytes[0] | bytes[1] << 8) ^ inversions[bit];
        }
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vint lane_bits;
            memcpy(&lane_bits, bit_of_lane + lane, sizeof lane_bits);
            vf_store(symbols[index].re + lane, unit * gray_level(words, bits / 2, lane_bits));
            vf_store(symbols[index].im + lane,
                     unit * gray_level(words + bits / 2, bits / 2, lane_bits));
        }
    }
}

static void modulate(const uint8_t *subpacket, const hl_bit_map *map, int count,
                     hl_symbols *symbols)
{
    if (map->bits_per_symbol == 2)
        modulate_with(2, subpacket, map, count, symbols);
    else if (map->bits_per_symbol == 4)
        modulate_with(4, subpacket, map, count, symbols);
    else if (map->bits_per_symbol == 6)
        modulate_with(6, subpacket, map, count, symbols);
    else
        modulate_with(8, subpacket, map, count, symbols);
}

HL_INLINE void store_lanes(const hl_grid *grid, int antenna, hl_row row, int lane, vcomplex value)
{
    float *re = hl_grid_line(grid, antenna, row.symbol) + row.column * HL_RB_SUBCARRIERS;
    int before_pilots = hl_pilot_place(row.symbol) - lane;
    vf_store_around_gap(re + lane, value.re, before_pilots);
    vf_store_around_gap(re + lane + grid->stride, value.im, before_pilots);
}

HL_INLINE vcomplex load_scaled(const hl_symbols *symbols, int lane, float scale, bool conjugate)
{
    return (vcomplex){vf_load(symbols->re + lane) * scale,
                      vf_load(symbols->im + lane) * (conjugate ? -scale : scale)};
}

HL_INLINE void place_pattern(const hl_symbols *symbols, int streams, const hl_pattern_form *form,
                             hl_row row, const hl_grid *grid)
{
    float sign = hl_row_sign(row.symbol, row.column, 0);
    for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
        for (int stream = 0; stream < streams; stream++)
            store_lanes(grid, form->antenna[stream], row, lane,
                        load_scaled(&symbols[stream], lane, sign * form->weight[stream],
                                    form->map->conjugate));
        for (int antenna = 0; antenna < grid->antennas && streams < grid->antennas; antenna++)
            if (!(form->antenna_mask >> antenna & 1))
                store_lanes(grid, antenna, row, lane, (vcomplex){{0}, {0}});
    }
}

static void place_product(const hl_symbols *symbols, int streams, const hl_space_map *map,
                          hl_row row, const hl_grid *grid)
{
    float sign = hl_row_sign(row.symbol, row.column, 0);
    for (int antenna = 0; antenna < grid->antennas; antenna++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vcomplex sum = {{0}, {0}};
            for (int stream = 0; stream < streams; stream++)
                sum = vc_multiply_add(sum, vc_splat(map->weight[antenna][stream]),
                                      load_scaled(&symbols[stream], lane, sign, map->conjugate));
            store_lanes(grid, antenna, row, lane, sum);
        }
}

static void pair_up(const hl_symbols *symbols, int half, hl_symbols *pairs)
{
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        int from = (half * HL_ROW_LANES + lane) / 2;
        pairs->re[lane] = lane % 2 ? -symbols->re[from] : symbols->re[from];
        pairs->im[lane] = lane % 2 ? -symbols->im[from] : symbols->im[from];
    }
}

static void place(const hl_symbols *symbols, const hl_placement *placement, hl_grid *grid)
{
    int uses = hl_rows_per_vector(placement->use);
    const hl_grid own = *grid; /* a copy, which the stores below cannot alias */
    hl_pattern_form form = {0};
    for (int vector = 0; vector < placement->vectors; vector++)
        for (int use = 0; use < uses; use++) {
            const hl_symbols *sent = symbols + vector * placement->streams;
            hl_symbols pairs[HL_MAX_STREAMS];
            if (placement->use == HL_USE_ANTIPODAL_PAIRS) {
                for (int stream = 0; stream < placement->streams; stream++)
                    pair_up(&sent[stream], use, &pairs[stream]);
                sent = pairs;
            }
            hl_row row = placement->rows[vector * uses + use];
            hl_grid_prefetch(&own, row.symbol - 1, row.column);
            if (form.map != &placement->maps[row.map])
                form =
                    hl_pattern_form_of(&placement->maps[row.map], placement->streams, own.antennas);
            if (form.applies)
                place_pattern(sent, placement->streams, &form, row, &own);
            else
                place_product(sent, placement->streams, form.map, row, &own);
        }
}

const hl_mapper_kernel_table HL_KERNEL_TABLE(hl_mapper_kernels) = {
    .modulate = modulate,
    .place = place,
};
