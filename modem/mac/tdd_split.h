/* The TDD split: moves subframes between downlink and uplink as the traffic asks. */
#ifndef HL_MODEM_MAC_TDD_SPLIT_H
#define HL_MODEM_MAC_TDD_SPLIT_H

#include "modem/frame/budget.h"

/* The highest value of the last few frames. */
typedef struct {
    int value, frames_left;
} hl_held_peak;

typedef struct {
    bool fixed;
    hl_held_peak downlink_demand, uplink_demand;
    hl_held_peak reserved; /* kept from the downlink, as a station may act on an older split */
    int uplink_subframes;
    int hold_frames, settled_frames; /* The second counts from the last change. */
} hl_tdd_split;

void hl_tdd_split_init(hl_tdd_split *split, const hl_frame_budget *budget, bool fixed);

/* Call it once a frame. A demand is in subframes, and is 0 without real data. */
void hl_tdd_split_update(hl_tdd_split *split, const hl_frame_budget *budget, int downlink_demand,
                         int uplink_demand);

#endif
