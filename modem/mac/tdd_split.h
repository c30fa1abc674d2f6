/* The TDD split: moves symbols between downlink and uplink as the traffic asks. */
#ifndef HL_MODEM_MAC_TDD_SPLIT_H
#define HL_MODEM_MAC_TDD_SPLIT_H

#include "modem/frame/budget.h"

/* The highest value of the last few frames, in symbols. */
typedef struct {
    int value, frames_left;
} hl_held_peak;

typedef struct {
    bool fixed;
    hl_held_peak downlink_demand, uplink_demand, least_uplink;
    hl_held_peak reserved; /* kept from the downlink, as a station may act on an older split */
    int uplink_symbols;
    int hold_frames, settled_frames; /* The second counts from the last change. */
} hl_tdd_split;

typedef struct {
    int downlink_subframes, uplink_subframes; /* that real data could use; 0 without any */
    int least_uplink_symbols;                 /* as every station says; 0 if one does not */
} hl_split_demand;

void hl_tdd_split_init(hl_tdd_split *split, const hl_frame_budget *budget, bool fixed);

/* Call it once a frame. */
void hl_tdd_split_update(hl_tdd_split *split, const hl_frame_budget *budget,
                         hl_split_demand demand);

#endif
