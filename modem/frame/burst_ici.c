#include "modem/frame/burst_ici.h"

#include <string.h>

static void mark_loads(const hl_schedule *schedule, const hl_row *rows, hl_row_loads *loads)
{
    for (int index = 0; index < schedule->block_count; index++) {
        const hl_scheduled_block *block = &schedule->blocks[index];
        const hl_format *format = &schedule->formats[block->format];
        const hl_row *first = rows + block->first_row;
        int load = format->mcs.bits_per_symbol |
                   (hl_block_is_paired(schedule, block) ? HL_LOAD_PAIRED : 0);
        for (int row = hl_format_rows(format, &block->transmission) - 1; row >= 0; row--)
            loads[first[row].symbol][first[row].column] = (uint8_t)load;
    }
}

static void list_loads(const hl_map *map, hl_data_rows rows,
                       hl_row_loads loads[HL_MAX_BURST_SYMBOLS])
{
    /* The rows that are not for data hold QPSK control. */
    memset(loads, 2, sizeof *loads * HL_MAX_BURST_SYMBOLS);
    for (int row = 0; row < rows.count; row++)
        loads[rows.rows[row].symbol][rows.rows[row].column] = 0;
    for (int section = 0; section < map->section_count; section++)
        mark_loads(&map->sections[section].schedule, rows.rows, loads);
}

static bool is_asked_for(const hl_map *map)
{
    for (int section = 0; section < map->section_count; section++)
        if (map->sections[section].requests.ici_cancel_wanted)
            return true;
    return false;
}

bool hl_burst_cancel_ici(hl_ici_canceller *canceller, const hl_heard_burst *burst,
                         const hl_channel_report *report, bool of_data, int backoff_samples,
                         hl_grid *grid)
{
    const hl_csi *csi = burst->reception.csi;
    hl_row_loads loads[HL_MAX_BURST_SYMBOLS];
    of_data = (of_data || is_asked_for(burst->map)) && csi->tx_antennas <= HL_ICI_MAX_TX_ANTENNAS;
    if (of_data)
        list_loads(burst->map, burst->rows, loads);
    else if (!hl_pilot_leak_limits_pairs(csi->tx_antennas, report) || !hl_map_has_pairs(burst->map))
        return false;
    hl_ici_cancel(canceller, grid, csi, backoff_samples, of_data ? loads : NULL,
                  burst->header.symbols);
    return true;
}
