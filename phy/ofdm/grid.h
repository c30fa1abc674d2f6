/*
 * The resource grid of a burst: a value for each antenna, symbol and used subcarrier.
 *
 * One symbol of a resource block is a row: 16 data subcarriers and a pair of pilots, whose place
 * moves from symbol to symbol. Real and imaginary parts lie apart, so a row fills whole vectors.
 */
#ifndef HL_PHY_OFDM_GRID_H
#define HL_PHY_OFDM_GRID_H

#include "phy/ofdm/numerology.h"

enum { HL_ROW_LANES = 16, HL_PILOT_PLACES = 3, HL_PILOT_SPACING = 6 };

#define HL_PILOT_AMPLITUDE (4.0F / 3) /* 2.5 dB over the data, as in 802.16e */

typedef struct {
    int antennas;
    int stride; /* floats from a real part to its imaginary part; padded for whole vectors */
    float *values;
} hl_grid;

bool hl_grid_init(hl_grid *grid, const hl_numerology *numerology, int antennas, int symbols);
void hl_grid_release(hl_grid *grid);
void hl_grid_clear(hl_grid *grid, int symbols);

/* The real parts of one symbol. */
static inline float *hl_grid_line(const hl_grid *grid, int antenna, int symbol)
{
    return grid->values + (ptrdiff_t)(symbol * grid->antennas + antenna) * 2 * grid->stride;
}

/* A view of the same memory from one symbol on. Do not release it. */
static inline hl_grid hl_grid_from(const hl_grid *grid, int symbol)
{
    return (hl_grid){grid->antennas, grid->stride, hl_grid_line(grid, 0, symbol)};
}

static inline float complex hl_grid_get(const hl_grid *grid, int antenna, int symbol,
                                        int subcarrier)
{
    const float *line = hl_grid_line(grid, antenna, symbol);
    return hl_complex(line[subcarrier], line[grid->stride + subcarrier]);
}

static inline void hl_grid_set(hl_grid *grid, int antenna, int symbol, int subcarrier,
                               float complex value)
{
    float *line = hl_grid_line(grid, antenna, symbol);
    line[subcarrier] = crealf(value);
    line[grid->stride + subcarrier] = cimagf(value);
}

/*
 * Data rows run from a burst's last symbol to its first, in an order that no hardware prefetcher
 * follows. So the code that handles a row prefetches a share of the symbol that comes next; over
 * all columns, the shares all but cover it. Unless this is inlined, GCC drops it as having no
 * effect.
 */
static inline __attribute__((always_inline)) void hl_grid_prefetch(const hl_grid *grid, int symbol,
                                                                   int column)
{
    if (symbol < 0)
        return;
    int share = 2 * grid->antennas * HL_RB_SUBCARRIERS;
    const float *first = hl_grid_line(grid, 0, symbol) + column * share;
    for (int offset = 0; offset < share; offset += HL_ROW_LANES)
        __builtin_prefetch(first + offset, 0, 2);
}

/* The first of a row's two pilots, counted within the resource block: 2, 8 or 14. */
static inline int hl_pilot_place(int symbol)
{
    return 2 + HL_PILOT_SPACING * (symbol % HL_PILOT_PLACES);
}

/* Which antenna sends pilot 0 or 1 of a symbol's pairs. With three antennas, "3" is silence. */
static inline int hl_pilot_antenna(int tx_antennas, int symbol, int pilot)
{
    return tx_antennas == 1 ? 0 : tx_antennas == 2 ? pilot : 2 * (symbol % 2) + pilot;
}

/* Symbols between two pilots of one antenna on one subcarrier. */
static inline int hl_pilot_period(int tx_antennas)
{
    return tx_antennas <= 2 ? HL_PILOT_PLACES : 2 * HL_PILOT_PLACES;
}

/* A pseudo-random sign for each row: `salt` is 0 for its data, and the antenna count for pilots. */
static inline float hl_row_sign(int symbol, int column, int salt)
{
    uint32_t hash = (uint32_t)((salt * 256 + symbol) * 128 + column + 1) * 0x9E3779B1U;
    hash = (hash ^ (hash >> 15)) * 0x85EBCA6BU;
    hash = (hash ^ (hash >> 13)) * 0xC2B2AE35U;
    return 1 - 2 * (float)(hash >> 31);
}

/* The two pilots of a pair have opposite signs, which cancels most of the ICI. */
static inline float hl_pilot_value(int tx_antennas, int symbol, int column, int pilot)
{
    return hl_row_sign(symbol, column, tx_antennas) *
           (pilot ? -HL_PILOT_AMPLITUDE : HL_PILOT_AMPLITUDE);
}

/* Call it after the data is in place: writing a row disturbs its pilots. */
void hl_grid_put_pilots(hl_grid *grid, const hl_numerology *numerology, int symbols);
void hl_grid_put_symbol_pilots(hl_grid *grid, const hl_numerology *numerology, int symbol);

/* The order in which a burst's rows are handed out. */
typedef enum {
    HL_ORDER_DISTRIBUTED,       /* each row far in frequency from the one before */
    HL_ORDER_DISTRIBUTED_PAIRS, /* the same, two symbols at a time */
    HL_ORDER_LOCALIZED,         /* whole resource blocks, side by side */
    HL_ORDER_DISTRIBUTED_FOURS, /* four symbols at a time, across subframe boundaries */
    HL_ORDER_COUNT,
} hl_row_order;

typedef struct {
    uint8_t symbol, column;
    uint8_t map; /* which of a placement's space maps the row uses */
} hl_row;

static inline int hl_subframe_rows(const hl_numerology *numerology)
{
    return numerology->columns * HL_SUBFRAME_SYMBOLS;
}

/* The symbols that an order spends on one column before it moves to the next. */
static inline int hl_order_dwell(hl_row_order order)
{
    static const int symbols[HL_ORDER_COUNT] = {1, 2, HL_SUBFRAME_SYMBOLS, 4};
    return symbols[order];
}

/* Lists `count` rows from number `first` on. Numbers run from the burst's first subframe. */
void hl_rows_locate(const hl_numerology *numerology, hl_row_order order, int first, int count,
                    hl_row *rows);

#endif
