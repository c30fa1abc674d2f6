/* What each row of a burst carries, which a receiver must know to decide its symbols. */
#ifndef HL_MODEM_FRAME_ROW_LOADS_H
#define HL_MODEM_FRAME_ROW_LOADS_H

#include "harq/ici_canceller.h"
#include "modem/frame/map.h"

void hl_list_row_loads(const hl_map *map, hl_data_rows rows,
                       hl_row_loads loads[HL_MAX_BURST_SYMBOLS]);

bool hl_map_has_pairs(const hl_map *map);

#endif
