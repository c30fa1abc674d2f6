/* Cancels the interference between a heard burst's subcarriers, by what its map says of each row.
 */
#ifndef HL_MODEM_FRAME_BURST_ICI_H
#define HL_MODEM_FRAME_BURST_ICI_H

#include "harq/ici_canceller.h"
#include "modem/frame/reader.h"

/*
 * Unless `of_data` or the map asks for more, it takes only the pilots' leak, and only where that
 * limits antipodal pairs.
 * Returns whether it changed the burst's grid, whose channel is then to be estimated again.
 */
bool hl_burst_cancel_ici(hl_ici_canceller *canceller, const hl_heard_burst *burst,
                         const hl_channel_report *report, bool of_data, int backoff_samples,
                         hl_grid *grid);

#endif
