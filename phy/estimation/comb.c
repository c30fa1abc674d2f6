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

/* Takes `first` times the first pilot of each pair plus `second` times the second. */
static void extract_line(float *teeth, const float *pairs, const float *factors, int columns,
                         float first, float second)
{
    for (int column = 0; column < columns; column++) {
        const float *pair = pairs + column * HL_RB_SUBCARRIERS;
        teeth[column * HL_PILOT_PLACES] = factors[column] * (first * pair[0] + second * pair[1]);
    }
}

typedef struct {
    hl_comb *comb;
    const hl_grid *received;
} extraction;

static void extract_pass(void *context, int pass, int worker)
{
    (void)worker;
    hl_comb *comb = ((extraction *)context)->comb;
    const hl_grid *received = ((extraction *)context)->received;
    int tx_antennas = comb->tx_antennas, columns = comb->teeth / HL_PILOT_PLACES;
    int period = hl_pilot_period(tx_antennas);
    for (int symbol = pass * period; symbol < (pass + 1) * period; symbol++) {
        float factors[HL_MAX_COLUMNS];
        for (int column = 0; column < columns; column++)
            factors[column] = hl_pilot_value(tx_antennas, symbol, column, 0) /
                              (HL_PILOT_AMPLITUDE * HL_PILOT_AMPLITUDE);
        for (int pilot = 0; pilot < hl_min(tx_antennas, 2); pilot++) {
            int tx = hl_pilot_antenna(tx_antennas, symbol, pilot);
            float first = tx_antennas == 1 ? 0.5F : (float)(1 - pilot);
            for (int rx = 0; rx < received->antennas && tx < tx_antennas; rx++) {
                const float *pairs = hl_grid_line(received, rx, symbol) + hl_pilot_place(symbol);
                float *teeth = hl_grid_line(&comb->values, rx * tx_antennas + tx, pass) +
                               symbol % HL_PILOT_PLACES;
                extract_line(teeth, pairs, factors, columns, first, first - 1);
                extract_line(teeth + comb->values.stride, pairs + received->stride, factors,
                             columns, first, first - 1);
            }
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
