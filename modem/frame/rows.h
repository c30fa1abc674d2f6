/*
 * How a burst's rows are divided. Control comes first, spread over the band. Data rows are counted
 * from the burst's end, so that a block keeps its subcarriers when the control or the burst grows.
 */
#ifndef HL_MODEM_FRAME_ROWS_H
#define HL_MODEM_FRAME_ROWS_H

#include "harq/schedule.h"

typedef struct {
    hl_numerology numerology;
    hl_row control[HL_MAX_BURST_ROWS];
    hl_row data[HL_MAX_BURST_ROWS];
    int data_count;
    int control_symbols;       /* what `control` was last made for */
    int symbols, control_rows; /* what `data` was last made for */
    hl_row_order order;
} hl_burst_rows;

void hl_burst_rows_init(hl_burst_rows *rows, const hl_numerology *numerology);

/* Control goes two symbols at a time, so its order depends on whether the last has a partner. */
void hl_burst_order_control(hl_burst_rows *rows, int symbols);

/* It orders the control too. `control_rows` must fit in the symbols. Valid until the next call. */
hl_data_rows hl_burst_data_rows(hl_burst_rows *rows, int symbols, int control_rows,
                                hl_row_order order);

#endif
