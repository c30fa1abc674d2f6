#include "modem/frame/budget.h"

#include "modem/frame/header.h"
#include "modem/frame/map.h"

enum {
    /* A typical map: its fixed fields, a section's, a format, an SINR report and a block. */
    MAP_BITS = 64,
    SECTION_BITS = 80,
    FORMAT_BITS = 28,
    SINR_BITS = 24,
    SINR_STREAM_BITS = 20,
    BLOCK_BITS = 6,
    ENTRY_BITS = 10, /* of a block among retransmissions, with its answer */
};

#define CONTROL_MARGIN 1.6 /* in power, over data that has had all of its transmissions */
#define USUAL_UPLINK_SHARE 0.4

int hl_budget_strength_at(double sinr_db)
{
    double strength = ceil(2 / log2(1 + hl_db_to_power(sinr_db) / CONTROL_MARGIN));
    return (int)fmin(fmax(strength, HL_MIN_STRENGTH), HL_MAX_STRENGTH);
}

int hl_budget_strength(hl_burst_load load)
{
    int strength = HL_MIN_STRENGTH;
    for (int index = 0; index < load.format_count; index++) {
        const hl_format *format = &load.formats[index];
        int uses = hl_rows_per_vector(hl_format_row_use(format, &(hl_transmission){.number = 1}));
        double bits = format->mcs.bits_per_symbol * hl_mcs_code_rate(format->mcs) /
                      (uses * hl_max(format->max_transmissions, 4));
        /* The least SNR that carries the data, by Shannon. */
        double least_snr = format->streams * (exp2(bits) - 1);
        strength = hl_max(strength, hl_budget_strength_at(hl_power_to_db(least_snr)));
    }
    return strength;
}

int hl_budget_block_rows(hl_burst_load load)
{
    const hl_transmission largest = {.number = 1, .pairs_asked = true};
    int rows = 0;
    for (int index = 0; index < load.format_count; index++)
        rows = hl_max(rows, hl_format_rows(&load.formats[index], &largest));
    return rows;
}

float hl_budget_entry_rows(const hl_format *format)
{
    int strength = hl_budget_strength((hl_burst_load){.formats = format, .format_count = 1});
    return (float)(ENTRY_BITS * strength) / (2 * HL_ROW_LANES);
}

int hl_budget_sinr_bits(hl_burst_load load)
{
    return SINR_BITS + SINR_STREAM_BITS * load.formats[0].streams;
}

int hl_budget_section_bits(hl_burst_load load, double symbols)
{
    int blocks = (int)(symbols * load.numerology->columns) /
                 hl_format_rows(&load.formats[0], &(hl_transmission){0});
    return SECTION_BITS + FORMAT_BITS * load.format_count + hl_budget_sinr_bits(load) +
           BLOCK_BITS * hl_min(blocks, HL_MAX_BURST_BLOCKS);
}

int hl_budget_control_rows(const hl_numerology *numerology, int section_bits, int strength,
                           bool has_brief_header)
{
    hl_header header = {.is_brief = has_brief_header};
    hl_header_fit_map(&header, hl_min(MAP_BITS + section_bits, 8 * HL_MAX_MAP_BYTES));
    return hl_header_control_rows(numerology, &header, strength);
}

/* The fewest subframes that hold control and one block; more than any burst has if none do. */
static int least_subframes(hl_burst_load load, int sections, int strength)
{
    /* Groups of four rows can waste up to four symbols, at the control and at the start. */
    int lost_rows = hl_format_bundle(&load.formats[0]) == 4 ? 4 * load.numerology->columns : 0;
    for (int subframes = 1;; subframes++) {
        int bits = sections * hl_budget_section_bits(
                                  load, (double)(subframes * HL_SUBFRAME_SYMBOLS) / sections);
        if (subframes > load.numerology->max_subframes ||
            hl_budget_control_rows(load.numerology, bits, strength, false) +
                    hl_budget_block_rows(load) + lost_rows <=
                subframes * hl_subframe_rows(load.numerology))
            return subframes;
    }
}

static bool share_frame(const hl_numerology *numerology, double uplink_share,
                        hl_frame_budget *budget)
{
    int bursts = budget->least_uplink_subframes ? 2 : 1;
    int most = numerology->max_subframes;
    budget->subframes =
        hl_min(hl_frame_capacity(numerology, budget->timing.ticks, bursts), bursts * most);
    if (budget->subframes < budget->least_downlink_subframes + budget->least_uplink_subframes)
        return false;
    if (bursts == 1)
        return true;
    /* Subframes beyond one burst's limit must go to the other burst. */
    budget->least_downlink_subframes =
        hl_max(budget->least_downlink_subframes, budget->subframes - most);
    budget->least_uplink_subframes =
        hl_max(budget->least_uplink_subframes, budget->subframes - most);
    int subframes =
        (int)lround(budget->subframes * (isnan(uplink_share) ? USUAL_UPLINK_SHARE : uplink_share));
    budget->timing.uplink_symbols =
        HL_SUBFRAME_SYMBOLS * hl_clamp(subframes, budget->least_uplink_subframes,
                                       budget->subframes - budget->least_downlink_subframes);
    budget->timing.feedback_only = uplink_share == 0;
    return true;
}

static bool fit_blocks(const hl_air_config *air, const hl_link_plan *downlink,
                       const hl_link_plan *uplink, hl_frame_budget *budget, hl_error *error)
{
    const hl_numerology *band = &downlink->numerology;
    int stations = uplink ? hl_max(air->stations, 1) : 1;
    if (stations > hl_min(band->columns / HL_MIN_COLUMNS, HL_MAX_STATIONS))
        return hl_refuse(error,
                         "each station needs 1.25 MHz of the uplink, and a base serves at most %d; "
                         "lower --stations, or raise --profile",
                         HL_MAX_STATIONS);
    while (1 << budget->timing.subchannels_log2 < stations)
        budget->timing.subchannels_log2++;

    hl_numerology part = hl_subchannel_numerology(band, 1 << budget->timing.subchannels_log2);
    hl_burst_load down = {band, downlink->formats, downlink->format_count};
    int strength = hl_budget_strength(down);
    if (uplink) {
        hl_burst_load up = {&part, uplink->formats, uplink->format_count};
        strength = hl_max(strength, hl_budget_strength(up));
        budget->least_uplink_subframes = least_subframes(up, 1, strength);
    }
    budget->least_downlink_subframes = least_subframes(down, stations, strength);
    return hl_max(budget->least_downlink_subframes, budget->least_uplink_subframes) <=
               band->max_subframes ||
           hl_refuse(error,
                     "a block of %d bits at this MCS is too long for any burst at %g MHz; lower "
                     "--block-bits%s, or raise --mcs or --profile",
                     hl_format_block_bits(&downlink->formats[0]), air->profile_mhz,
                     stations > 1 ? " or --stations" : "");
}

bool hl_budget_frame(const hl_air_config *air, const hl_link_plan *downlink,
                     const hl_link_plan *uplink, hl_frame_budget *budget, hl_error *error)
{
    *budget = (hl_frame_budget){.timing.one_way = air->one_way};
    if (!fit_blocks(air, downlink, uplink, budget, error))
        return false;
    /* In FDD either direction's burst has the frame to itself. */
    if (hl_air_is_fdd(air)) {
        budget->least_downlink_subframes =
            hl_max(budget->least_downlink_subframes, budget->least_uplink_subframes);
        budget->least_uplink_subframes = 0;
    }
    if (air->frame_ms * HL_FRAME_TICKS_PER_MS > HL_MAX_FRAME_TICKS)
        return hl_refuse(error, "--frame-ms is at most %d",
                         HL_MAX_FRAME_TICKS / HL_FRAME_TICKS_PER_MS);
    int asked_ticks = (int)lround(air->frame_ms * HL_FRAME_TICKS_PER_MS);
    int *ticks = &budget->timing.ticks;
    *ticks = air->frame_ms > 0 ? asked_ticks : HL_USUAL_FRAME_TICKS;
    while (!share_frame(&downlink->numerology, air->uplink_share, budget))
        *ticks += air->frame_ms > 0 ? 1 : HL_USUAL_FRAME_TICKS;
    if (air->frame_ms > 0 && *ticks != asked_ticks)
        return hl_refuse(error,
                         "a frame of %g ms cannot hold its control and a block of %d bits; use "
                         "--frame-ms %g or more, or lower --block-bits",
                         air->frame_ms, hl_format_block_bits(&downlink->formats[0]),
                         (double)*ticks / HL_FRAME_TICKS_PER_MS);
    return true;
}
