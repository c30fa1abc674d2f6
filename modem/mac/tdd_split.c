#include "modem/mac/tdd_split.h"

/* A peak is held for longer than any transmit lead, and than the pauses in bursty traffic. */
enum { HOLD_TICKS = 60 * HL_FRAME_TICKS_PER_MS, HOLD_EXTRA_FRAMES = 3 };

void hl_tdd_split_init(hl_tdd_split *split, const hl_frame_budget *budget, bool fixed)
{
    int usual = budget->timing.uplink_subframes;
    *split = (hl_tdd_split){.fixed = fixed || usual == 0,
                            .reserved = {usual, 0},
                            .uplink_subframes = usual,
                            .hold_frames = HOLD_TICKS / budget->timing.ticks + HOLD_EXTRA_FRAMES};
    split->settled_frames = split->hold_frames;
}

static void hold(hl_held_peak *peak, int value, int frames)
{
    if (value >= peak->value || --peak->frames_left <= 0)
        *peak = (hl_held_peak){hl_max(value, peak->value - 1), frames};
}

void hl_tdd_split_update(hl_tdd_split *split, const hl_frame_budget *budget, int downlink_demand,
                         int uplink_demand)
{
    if (split->fixed)
        return;
    int frames = split->hold_frames;
    int before = split->uplink_subframes;
    hold(&split->downlink_demand, downlink_demand, frames);
    hold(&split->uplink_demand, uplink_demand, frames);

    /* The usual split, moved just far enough to give one side what the other does not need. */
    int needed = split->uplink_demand.value;
    int spared = budget->subframes - split->downlink_demand.value;
    int wanted =
        hl_clamp(budget->timing.uplink_subframes, hl_min(needed, spared), hl_max(needed, spared));
    split->uplink_subframes = hl_clamp(
        hl_clamp(wanted, split->reserved.value - 1, split->uplink_subframes + 1),
        budget->least_uplink_subframes, budget->subframes - budget->least_downlink_subframes);
    split->settled_frames =
        split->uplink_subframes == before ? hl_min(split->settled_frames + 1, frames) : 0;
    hold(&split->reserved, split->uplink_subframes, frames);
}
