/* Moves subframes between downlink and uplink as the traffic asks. */
#ifndef HL_MODEM_MAC_SHARE_H
#define HL_MODEM_MAC_SHARE_H

#include "modem/frame/budget.h"

/* The highest value of the last few frames. */
typedef struct {
    int value, frames_left;
} hl_held_peak;

typedef struct {
    hl_frame_budget budget;
    bool fixed;
    hl_held_peak downlink_demand, uplink_demand;
    hl_held_peak reserved; /* for the uplink: a station may still act on an older, larger share */
    int uplink_subframes;
    int hold_frames, settled_frames; /* the second counts from the last change */
} hl_share;

void hl_share_init(hl_share *share, const hl_frame_budget *budget, bool fixed);

/* Once a frame. A demand is in subframes, and is 0 without real data. */
void hl_share_update(hl_share *share, int downlink_demand, int uplink_demand);

static inline int hl_share_downlink_subframes(const hl_share *share)
{
    return share->budget.subframes - share->reserved.value;
}

#endif
