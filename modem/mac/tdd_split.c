#include "modem/mac/tdd_split.h"

/* A peak is held for longer than any transmit lead, and than the pauses in bursty traffic. */
enum { HOLD_TICKS = 60 * HL_FRAME_TICKS_PER_MS, HOLD_EXTRA_FRAMES = 3 };
enum { STEP = HL_SUBFRAME_SYMBOLS };

void hl_tdd_split_init(hl_tdd_split *split, const hl_frame_budget *budget, bool fixed)
{
    int usual = budget->timing.uplink_symbols;
    *split = (hl_tdd_split){.fixed = fixed || usual == 0,
                            .reserved = {usual, 0},
                            .uplink_symbols = usual,
                            .hold_frames = HOLD_TICKS / budget->timing.ticks + HOLD_EXTRA_FRAMES};
    split->settled_frames = split->hold_frames;
}

static void hold(hl_held_peak *peak, int value, int frames)
{
    if (value >= peak->value || --peak->frames_left <= 0)
        *peak = (hl_held_peak){hl_max(value, peak->value - HL_SUBFRAME_SYMBOLS), frames};
}

/* The usual split, moved just far enough to give one side what the other does not need. */
static int wanted_symbols(const hl_tdd_split *split, const hl_frame_budget *budget)
{
    if (budget->timing.feedback_only)
        return 0;
    int needed = split->uplink_demand.value;
    int spared = budget->subframes * HL_SUBFRAME_SYMBOLS - split->downlink_demand.value;
    return hl_clamp(budget->timing.uplink_symbols, hl_min(needed, spared), hl_max(needed, spared));
}

static int follow_demand(hl_tdd_split *split, const hl_frame_budget *budget, hl_split_demand demand,
                         int most)
{
    int frames = split->hold_frames;
    int before = split->uplink_symbols;
    hold(&split->downlink_demand, STEP * demand.downlink_subframes, frames);
    hold(&split->uplink_demand, STEP * demand.uplink_subframes, frames);
    hold(&split->least_uplink, hl_min(demand.least_uplink_symbols, most), frames);

    int least = demand.least_uplink_symbols ? split->least_uplink.value
                                            : STEP * budget->least_uplink_subframes;
    int symbols = hl_clamp(
        hl_clamp(wanted_symbols(split, budget), split->reserved.value - STEP, before + STEP), least,
        most);
    /* A station that has not said what it needs may know only whole subframes. */
    return demand.least_uplink_symbols ? symbols : STEP * hl_divide_up(symbols, STEP);
}

void hl_tdd_split_update(hl_tdd_split *split, const hl_frame_budget *budget, hl_split_demand demand)
{
    int frames = split->hold_frames;
    int before = split->uplink_symbols;
    int most = STEP * (budget->subframes - budget->least_downlink_subframes);
    /* Even a fixed split must give way if the settings change and a block no longer fits. */
    split->uplink_symbols = split->fixed
                                ? hl_clamp(before, STEP * budget->least_uplink_subframes, most)
                                : follow_demand(split, budget, demand, most);
    split->settled_frames =
        split->uplink_symbols == before ? hl_min(split->settled_frames + 1, frames) : 0;
    hold(&split->reserved, split->uplink_symbols, frames);
}
