#include "modem/mac/share.h"

/* Longer than any station's transmit lead, and than the pauses within a burst of traffic. */
enum { HOLD_TICKS = 60 * HL_FRAME_TICKS_PER_MS, HOLD_EXTRA_FRAMES = 3 };

void hl_share_init(hl_share *share, const hl_frame_budget *budget, bool fixed)
{
    int usual = budget->timing.uplink_subframes;
    *share = (hl_share){.budget = *budget,
                        .fixed = fixed || usual == 0,
                        .reserved = {usual, 0},
                        .uplink_subframes = usual,
                        .hold_frames = HOLD_TICKS / budget->timing.ticks + HOLD_EXTRA_FRAMES};
    share->settled_frames = share->hold_frames;
}

static void hold(hl_held_peak *peak, int value, int frames)
{
    if (value >= peak->value || --peak->frames_left <= 0)
        *peak = (hl_held_peak){hl_max(value, peak->value - 1), frames};
}

void hl_share_update(hl_share *share, int downlink_demand, int uplink_demand)
{
    if (share->fixed)
        return;
    const hl_frame_budget *budget = &share->budget;
    int frames = share->hold_frames;
    int before = share->uplink_subframes;
    hold(&share->downlink_demand, downlink_demand, frames);
    hold(&share->uplink_demand, uplink_demand, frames);

    /* The usual share, moved just far enough to give one side what the other does not need. */
    int needed = share->uplink_demand.value;
    int spared = budget->subframes - share->downlink_demand.value;
    int wanted =
        hl_clamp(budget->timing.uplink_subframes, hl_min(needed, spared), hl_max(needed, spared));
    share->uplink_subframes = hl_clamp(
        hl_clamp(wanted, share->reserved.value - 1, share->uplink_subframes + 1),
        budget->least_uplink_subframes, budget->subframes - budget->least_downlink_subframes);
    share->settled_frames =
        share->uplink_subframes == before ? hl_min(share->settled_frames + 1, frames) : 0;
    hold(&share->reserved, share->uplink_subframes, frames);
}
