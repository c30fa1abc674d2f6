/*
 * A block's symbols, and how they meet the grid.
 *
 * A block is a run of vectors. A vector is 16 symbols for each stream, and takes one row of the
 * grid, or two where a scheme sends it twice. Arrays are indexed [vector * streams + stream].
 */
#ifndef HL_PHY_MIMO_SYMBOLS_H
#define HL_PHY_MIMO_SYMBOLS_H

#include "phy/ofdm/grid.h"

enum { HL_MAX_BITS_PER_SYMBOL = 8 };

typedef struct {
    float re[HL_ROW_LANES], im[HL_ROW_LANES];
} hl_symbols;

/* Unbiased estimates: each is its symbol plus an error of power 1 / sinr. */
typedef struct {
    hl_symbols value;
    float sinr[HL_ROW_LANES];
} hl_estimates;

/*
 * Which bits label the symbols. A subpacket is cut into words of 16 bits, and a word gives one bit
 * to each of 16 symbols. Label bits are in the order of 802.16e: I then Q, each with its sign
 * first.
 */
typedef struct {
    int bits_per_symbol;
    uint8_t
        plane[HL_MAX_BITS_PER_SYMBOL]; /* for each label bit, the plane of words that it takes */
    uint8_t inverted;                  /* a mask of label bits */
    bool planes_in_turn; /* plane 0 is the subpacket's start; otherwise the planes alternate */
} hl_bit_map;

/* The word that gives label bit `bit` to symbols number `index` out of `count`. */
static inline int hl_bit_map_word(const hl_bit_map *map, int index, int count, int bit)
{
    return map->planes_in_turn ? map->plane[bit] * count + index
                               : index * map->bits_per_symbol + map->plane[bit];
}

/* Words from one set of symbols to the next. */
static inline int hl_bit_map_step(const hl_bit_map *map)
{
    return map->planes_in_turn ? 1 : map->bits_per_symbol;
}

/* Half the distance between neighbouring points of a constellation of power 1. */
static inline float hl_qam_unit(int bits_per_symbol)
{
    return sqrtf(1.5F / (float)((1 << bits_per_symbol) - 1));
}

/* The antennas send weight * s, or weight * conj(s). */
typedef struct {
    bool conjugate;
    float complex weight[HL_MAX_ANTENNAS][HL_MAX_STREAMS];
} hl_space_map;

typedef enum {
    HL_USE_ONE_ROW,
    HL_USE_TWO_ROWS,        /* the same symbols on each, under different space maps */
    HL_USE_ANTIPODAL_PAIRS, /* two rows, with each symbol as X, -X on neighbouring subcarriers */
} hl_row_use;

typedef struct {
    int streams, vectors;
    hl_row_use use;
    const hl_row *rows;
    const hl_space_map *maps;
} hl_placement;

static inline int hl_rows_per_vector(hl_row_use use)
{
    return use == HL_USE_ONE_ROW ? 1 : 2;
}

/*
 * All that any number of receptions y = A s + n say about one vector: G = sum(A^H A / N0) and
 * z = sum(A^H y / N0), as lines of 16 floats. Line i * streams + j is the real part of G[i][j] for
 * j <= i, and the imaginary part of G[j][i] for j > i. Then come z's real and imaginary parts.
 */
typedef float hl_sum_line[HL_ROW_LANES];

static inline int hl_sum_lines(int streams)
{
    return streams * streams + 2 * streams;
}

#endif
