#include "phy/estimation/comb.h"

#include <stdlib.h>

bool hl_comb_init(hl_comb *comb, const hl_numerology *numerology, int rx_antennas, int capacity)
{
    int teeth = HL_PILOT_PLACES * numerology->columns;
    int stride = hl_divide_up(teeth, HL_COMB_CYCLE) * HL_COMB_CYCLE;
    size_t lines = (size_t)rx_antennas * HL_MAX_ANTENNAS * (size_t)capacity;
    *comb = (hl_comb){
        .teeth = teeth,
        .values = {.stride = stride,
                   .values = hl_allocate(lines, sizeof(float[2]) * (size_t)stride)},
    };
    return comb->values.values != NULL;
}

void hl_comb_release(hl_comb *comb)
{
    hl_grid_release(&comb->values);
}

int hl_comb_symbol(int tx_antennas, int tx, int place)
{
    return tx_antennas <= 2 || place % 2 == tx / 2 ? place : place + HL_PILOT_PLACES;
}

/* The two pilots of each pair go to the combs of two antennas. */
static void split_pairs(float *first_teeth, float *second_teeth, const float *pairs,
                        const float *factors, int columns)
{
    for (ptrdiff_t column = 0; column < columns; column++) {
        const float *pair = pairs + column * HL_RB_SUBCARRIERS;
        float first = factors[column] * pair[0];
        float second = -factors[column] * pair[1];
        first_teeth[column * HL_PILOT_PLACES] = first;
        second_teeth[column * HL_PILOT_PLACES] = second;
    }
}

/* One antenna has sent the first pilot of each pair, or both. */
static void join_pairs(float *teeth, const float *pairs, const float *factors, int columns,
                       bool both)
{
    float first = both ? 0.5F : 1;
    for (ptrdiff_t column = 0; column < columns; column++) {
        const float *pair = pairs + column * HL_RB_SUBCARRIERS;
        teeth[column * HL_PILOT_PLACES] =
            factors[column] * (first * pair[0] + (first - 1) * pair[1]);
    }
}

typedef struct {
    hl_comb *comb;
    const hl_grid *received;
} extraction;

static void extract_pass(void *context, int index, int worker)
{
    (void)worker;
    hl_comb *comb = ((extraction *)context)->comb;
    int pass = comb->count - 1 - index; /* The last symbols are still in cache. */
    const hl_grid *received = ((extraction *)context)->received;
    int tx_antennas = comb->tx_antennas, columns = comb->teeth / HL_PILOT_PLACES;
    int period = hl_pilot_period(tx_antennas);
    for (int symbol = pass * period; symbol < (pass + 1) * period; symbol++) {
        float factors[HL_MAX_COLUMNS];
        for (int column = 0; column < columns; column++)
            factors[column] = hl_pilot_value(tx_antennas, symbol, column, 0) /
                              (HL_PILOT_AMPLITUDE * HL_PILOT_AMPLITUDE);
        int tx = hl_pilot_antenna(tx_antennas, symbol, 0);
        /* The lines of real and imaginary parts alternate. */
        for (int line = 0; line < 2 * received->antennas; line++) {
            const float *pairs = hl_grid_line(received, 0, symbol) + line * received->stride +
                                 hl_pilot_place(symbol);
            float *teeth = hl_grid_line(&comb->values, line / 2 * tx_antennas + tx, pass) +
                           line % 2 * comb->values.stride + symbol % HL_PILOT_PLACES;
            if (tx + 1 < tx_antennas)
                split_pairs(teeth, teeth + 2 * comb->values.stride, pairs, factors, columns);
            else
                join_pairs(teeth, pairs, factors, columns, tx_antennas == 1);
        }
    }
}

void hl_comb_extract(hl_comb *comb, const hl_grid *received, int tx_antennas, int symbols,
                     const hl_executor *executor)
{
    comb->tx_antennas = tx_antennas;
    comb->values.antennas = received->antennas * tx_antennas;
    comb->count = symbols / hl_pilot_period(tx_antennas);
    hl_execute(executor, extract_pass, &(extraction){comb, received}, comb->count);
}
