#include "modem/frame/rows.h"

#include "modem/frame/timing.h"

void hl_burst_rows_init(hl_burst_rows *rows, const hl_numerology *numerology)
{
    rows->numerology = *numerology;
    rows->subframes = 0;
    hl_rows_locate(numerology, HL_ORDER_DISTRIBUTED_PAIRS, 0,
                   numerology->max_subframes * hl_subframe_rows(numerology), rows->control);
}

static void list_data_rows(hl_burst_rows *rows)
{
    int subframe_rows = hl_subframe_rows(&rows->numerology);
    int count = 0;
    for (int subframe = rows->subframes - 1; subframe >= 0; subframe--) {
        int first = subframe * subframe_rows;
        bool is_control[HL_SUBFRAME_SYMBOLS][HL_MAX_COLUMNS] = {{false}};
        for (int i = first; i < hl_min(first + subframe_rows, rows->control_rows); i++)
            is_control[rows->control[i].symbol % HL_SUBFRAME_SYMBOLS][rows->control[i].column] =
                true;
        hl_row in_order[HL_SUBFRAME_SYMBOLS * HL_MAX_COLUMNS];
        hl_rows_locate(&rows->numerology, rows->order, first, subframe_rows, in_order);
        for (int i = subframe_rows - 1; i >= 0; i--)
            if (!is_control[in_order[i].symbol % HL_SUBFRAME_SYMBOLS][in_order[i].column])
                rows->data[count++] = in_order[i];
    }
}

hl_data_rows hl_burst_data_rows(hl_burst_rows *rows, int subframes, int control_rows,
                                hl_row_order order)
{
    if (subframes != rows->subframes || control_rows != rows->control_rows ||
        order != rows->order) {
        rows->subframes = subframes;
        rows->control_rows = control_rows;
        rows->order = order;
        list_data_rows(rows);
    }
    int subframe_rows = hl_subframe_rows(&rows->numerology);
    return (hl_data_rows){rows->data, subframes * subframe_rows - control_rows, subframe_rows};
}

int hl_schedule_end_row(const hl_schedule *schedule)
{
    if (schedule->block_count == 0)
        return 0;
    const hl_scheduled_block *last = &schedule->blocks[schedule->block_count - 1];
    return last->first_row + hl_format_rows(&schedule->formats[last->format], &last->transmission);
}
