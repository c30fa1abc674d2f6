#include "modem/frame/rows.h"

void hl_burst_rows_init(hl_burst_rows *rows, const hl_numerology *numerology)
{
    rows->numerology = *numerology;
    rows->symbols = rows->control_symbols = 0;
    hl_rows_locate(numerology, HL_ORDER_DISTRIBUTED_PAIRS, 0,
                   numerology->max_subframes * hl_subframe_rows(numerology), rows->control);
}

/* Lists anew the control rows that the last symbol of an odd burst holds. */
static void order_last_symbol(hl_burst_rows *rows, hl_row_order order)
{
    int columns = rows->numerology.columns, first = (rows->control_symbols - 1) * columns;
    if (rows->control_symbols % 2)
        hl_rows_locate(&rows->numerology, order, first, columns, rows->control + first);
}

void hl_burst_order_control(hl_burst_rows *rows, int symbols)
{
    order_last_symbol(rows, HL_ORDER_DISTRIBUTED_PAIRS);
    rows->control_symbols = symbols;
    order_last_symbol(rows, HL_ORDER_DISTRIBUTED);
}

/* The order runs backwards in time. A group of rows that overlaps control is left out whole. */
static void list_data_rows(hl_burst_rows *rows)
{
    const hl_numerology *numerology = &rows->numerology;
    int symbols = rows->symbols;
    int dwell = hl_order_dwell(rows->order);
    int together = rows->order == HL_ORDER_LOCALIZED ? 1 : dwell;
    int first_data_symbol[HL_MAX_COLUMNS] = {0};
    for (int i = 0; i < rows->control_rows; i++)
        first_data_symbol[rows->control[i].column] = rows->control[i].symbol + 1;

    int candidates = symbols / dwell * dwell * numerology->columns;
    hl_rows_locate(numerology, rows->order, 0, candidates, rows->data);
    rows->data_count = 0;
    for (int i = 0; i < candidates; i++) {
        hl_row row = rows->data[i];
        int earliest = symbols - (row.symbol / together + 1) * together;
        row.symbol = (uint8_t)(symbols - 1 - row.symbol);
        if (earliest >= first_data_symbol[row.column])
            rows->data[rows->data_count++] = row;
    }
}

hl_data_rows hl_burst_data_rows(hl_burst_rows *rows, int symbols, int control_rows,
                                hl_row_order order)
{
    hl_burst_order_control(rows, symbols);
    if (symbols != rows->symbols || control_rows != rows->control_rows || order != rows->order) {
        rows->symbols = symbols;
        rows->control_rows = control_rows;
        rows->order = order;
        list_data_rows(rows);
    }
    return (hl_data_rows){rows->data, rows->data_count, hl_subframe_rows(&rows->numerology)};
}
