/* How much of a frame its control needs, and how long the frame must then be. */
#ifndef HL_MODEM_FRAME_BUDGET_H
#define HL_MODEM_FRAME_BUDGET_H

#include "modem/frame/link_plan.h"

/* The blocks that a burst may be filled with. */
typedef struct {
    const hl_numerology *numerology;
    const hl_format *formats;
    int format_count;
} hl_burst_load;

/* The strength, in half subcarriers a bit, at which control decodes wherever the data can. */
int hl_budget_strength(hl_burst_load load);

/* The same for a single stream at a known SINR. */
int hl_budget_strength_at(double sinr_db);

/* The rows of the largest transmission. */
int hl_budget_block_rows(hl_burst_load load);

/* The rows of control that one transmission of a block takes, with its answer. */
float hl_budget_entry_rows(const hl_format *format);

/* The likely size of a station's section of the map, when its blocks fill `symbols`. */
int hl_budget_section_bits(hl_burst_load load, double symbols);
int hl_budget_sinr_bits(hl_burst_load load); /* the part of that for the SINR report */
int hl_budget_control_rows(const hl_numerology *numerology, int section_bits, int strength,
                           bool has_brief_header);

typedef struct {
    hl_frame_timing timing; /* with the uplink's usual share */
    int subframes;          /* of both bursts together */
    int least_downlink_subframes, least_uplink_subframes;
} hl_frame_budget;

/* `uplink` is NULL for a frame with only the base's burst. */
bool hl_budget_frame(const hl_air_config *air, const hl_link_plan *downlink,
                     const hl_link_plan *uplink, hl_frame_budget *budget, hl_error *error);

#endif
