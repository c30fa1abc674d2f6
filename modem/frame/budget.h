/* How much of a frame its control needs, and how long the frame must then be. */
#ifndef HL_MODEM_FRAME_BUDGET_H
#define HL_MODEM_FRAME_BUDGET_H

#include "modem/link_plan.h"

/* The control strength that outlives the plan's data, in half subcarriers for each bit. */
int hl_budget_strength(const hl_link_plan *plan);

/* The rows of the plan's largest transmission. */
int hl_budget_block_rows(const hl_link_plan *plan);

/* The control rows that a busy burst is likely to need. */
int hl_budget_control_rows(const hl_link_plan *plan, int subframes, int strength);

/* `uplink` is NULL for a frame with only the base's burst. */
bool hl_budget_frame(const hl_air_config *air, const hl_link_plan *downlink,
                     const hl_link_plan *uplink, hl_frame_timing *frame, hl_error *error);

#endif
