#include "phy/ofdm/grid.h"

#include <stdlib.h>
#include <string.h>

bool hl_grid_init(hl_grid *grid, const hl_numerology *numerology, int antennas, int symbols)
{
    int stride = (hl_divide_up(numerology->subcarriers, HL_ROW_LANES) + 1) * HL_ROW_LANES;
    *grid = (hl_grid){
        .antennas = antennas,
        .stride = stride,
        .values =
            hl_allocate((size_t)antennas * (size_t)symbols, sizeof(float[2]) * (size_t)stride),
    };
    return grid->values != NULL;
}

void hl_grid_release(hl_grid *grid)
{
    free(grid->values);
    grid->values = NULL;
}

void hl_grid_clear(hl_grid *grid, int symbols)
{
    memset(grid->values, 0,
           sizeof(float) * (size_t)(hl_grid_line(grid, 0, symbols) - grid->values));
}

void hl_grid_put_symbol_pilots(hl_grid *grid, const hl_numerology *numerology, int symbol)
{
    int columns = numerology->columns;
    float first_pilot[HL_MAX_COLUMNS];
    for (int column = 0; column < columns; column++)
        first_pilot[column] = hl_pilot_value(grid->antennas, symbol, column, 0);
    for (int antenna = 0; antenna < grid->antennas; antenna++) {
        float first = hl_pilot_antenna(grid->antennas, symbol, 0) == antenna ? 1 : 0;
        float second = hl_pilot_antenna(grid->antennas, symbol, 1) == antenna ? -1 : 0;
        float *pair = hl_grid_line(grid, antenna, symbol) + hl_pilot_place(symbol);
        for (int column = 0; column < columns; column++) {
            pair[0] = first * first_pilot[column];
            pair[1] = second * first_pilot[column];
            pair[grid->stride] = pair[grid->stride + 1] = 0;
            pair += HL_RB_SUBCARRIERS;
        }
    }
}

void hl_grid_put_pilots(hl_grid *grid, const hl_numerology *numerology, int symbols)
{
    for (int symbol = 0; symbol < symbols; symbol++)
        hl_grid_put_symbol_pilots(grid, numerology, symbol);
}

/* The step is near the band's golden section and prime to its width, so any few spread evenly. */
static int column_step(int columns)
{
    switch (columns) {
    case 96:
        return 37;
    case 48:
        return 19;
    case 24:
        return 7;
    default:
        return 5;
    }
}

void hl_rows_locate(const hl_numerology *numerology, hl_row_order order, int first, int count,
                    hl_row *rows)
{
    int columns = numerology->columns;
    int dwell = hl_order_dwell(order);
    int step = order == HL_ORDER_LOCALIZED ? 1 : column_step(columns);

    int within = first % dwell;
    int visit = first / dwell % columns;
    int symbol = first / dwell / columns * dwell;
    int column = visit * step % columns;
    for (int i = 0; i < count; i++) {
        rows[i] = (hl_row){.symbol = (uint8_t)(symbol + within), .column = (uint8_t)column};
        if (++within < dwell)
            continue;
        within = 0;
        column += column + step < columns ? step : step - columns;
        if (++visit == columns) {
            visit = 0;
            symbol += dwell;
        }
    }
}
