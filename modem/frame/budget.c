#include "modem/frame/budget.h"

#include "modem/frame/header.h"
#include "modem/frame/map.h"

enum {
    DEFAULT_FRAME_TICKS = 5 * HL_FRAME_TICKS_PER_MS,
    /* A typical map: its fixed fields, each scheme's format, each stream's SINR, each block. */
    FIXED_MAP_BITS = 140,
    FORMAT_BITS = 28,
    STREAM_BITS = 20,
    BLOCK_BITS = 6,
};

#define CONTROL_MARGIN 1.6 /* in power, over data that has had all of its transmissions */

int hl_budget_strength(const hl_link_plan *plan)
{
    int strength = HL_MIN_STRENGTH;
    for (int index = 0; index < plan->format_count; index++) {
        const hl_format *format = &plan->formats[index];
        int uses = hl_rows_per_vector(hl_format_row_use(format, &(hl_transmission){.number = 1}));
        double bits = format->mcs.bits_per_symbol * hl_mcs_code_rate(format->mcs) /
                      (uses * hl_max(format->max_transmissions, 4));
        /* The least SNR that carries the data, by Shannon, and what one stream carries below it. */
        double least_snr = format->streams * (exp2(bits) - 1);
        strength = hl_max(strength, (int)ceil(2 / log2(1 + least_snr / CONTROL_MARGIN)));
    }
    return hl_min(strength, HL_MAX_STRENGTH);
}

int hl_budget_block_rows(const hl_link_plan *plan)
{
    const hl_transmission largest = {.number = 1, .pairs_asked = true};
    int rows = 0;
    for (int index = 0; index < plan->format_count; index++)
        rows = hl_max(rows, hl_format_rows(&plan->formats[index], &largest));
    return rows;
}

int hl_budget_control_rows(const hl_link_plan *plan, int subframes, int strength)
{
    int blocks = hl_min(subframes * hl_subframe_rows(&plan->numerology) /
                            hl_format_vectors(&plan->formats[0]),
                        HL_MAX_BURST_BLOCKS);
    hl_header header;
    hl_header_fit_map(&header, FIXED_MAP_BITS + FORMAT_BITS * plan->format_count +
                                   STREAM_BITS * plan->streams + BLOCK_BITS * blocks);
    return hl_header_control_rows(&plan->numerology, &header, strength);
}

/* The fewest subframes that hold control and one block; more than any burst has if none do. */
static int least_subframes(const hl_link_plan *plan, int strength)
{
    int subframes = 1;
    while (subframes <= plan->numerology.max_subframes &&
           hl_budget_control_rows(plan, subframes, strength) + hl_budget_block_rows(plan) >
               subframes * hl_subframe_rows(&plan->numerology))
        subframes++;
    return subframes;
}

static bool share_frame(const hl_numerology *numerology, double uplink_share, int least_down,
                        int least_up, hl_frame_timing *frame)
{
    int subframes = hl_frame_capacity(numerology, frame->ticks, least_up ? 2 : 1);
    if (subframes < least_down + least_up)
        return false;
    int most = numerology->max_subframes;
    int up = least_up
                 ? hl_clamp((int)lround(subframes * uplink_share), least_up, subframes - least_down)
                 : 0;
    frame->downlink_subframes = hl_min(subframes - hl_min(up, most), most);
    frame->uplink_subframes = least_up ? hl_min(subframes - frame->downlink_subframes, most) : 0;
    return true;
}

bool hl_budget_frame(const hl_air_config *air, const hl_link_plan *downlink,
                     const hl_link_plan *uplink, hl_frame_timing *frame, hl_error *error)
{
    const hl_numerology *numerology = &downlink->numerology;
    int strength = hl_max(hl_budget_strength(downlink), uplink ? hl_budget_strength(uplink) : 0);
    int least_down = least_subframes(downlink, strength);
    int least_up = uplink ? least_subframes(uplink, strength) : 0;
    if (hl_max(least_down, least_up) > numerology->max_subframes)
        return hl_refuse(error,
                         "a block of %d bits at %s is too long for any burst at %g MHz; lower "
                         "--block-bits, or raise --mcs or --profile",
                         hl_format_block_bits(&downlink->formats[0]), air->mcs, air->profile_mhz);

    int asked_ticks = (int)lround(air->frame_ms * HL_FRAME_TICKS_PER_MS);
    if (asked_ticks > HL_MAX_FRAME_TICKS)
        return hl_refuse(error, "--frame-ms is at most %d",
                         HL_MAX_FRAME_TICKS / HL_FRAME_TICKS_PER_MS);
    frame->ticks = air->frame_ms > 0 ? asked_ticks : DEFAULT_FRAME_TICKS;
    while (!share_frame(numerology, air->uplink_share, least_down, least_up, frame))
        frame->ticks += air->frame_ms > 0 ? 1 : DEFAULT_FRAME_TICKS;
    if (air->frame_ms > 0 && frame->ticks != asked_ticks)
        return hl_refuse(error,
                         "a frame of %g ms cannot hold its control and a block of %d bits; use "
                         "--frame-ms %g or more, or lower --block-bits",
                         air->frame_ms, hl_format_block_bits(&downlink->formats[0]),
                         (double)frame->ticks / HL_FRAME_TICKS_PER_MS);
    return true;
}
