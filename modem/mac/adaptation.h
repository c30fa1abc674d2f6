/* Link adaptation: the sender's choice of MCS, streams and scheme, from the receiver's reports. */
#ifndef HL_MODEM_MAC_ADAPTATION_H
#define HL_MODEM_MAC_ADAPTATION_H

#include "harq/cqi.h"
#include "modem/frame/link_plan.h"

typedef enum {
    HL_FOUND_NOTHING,
    HL_FOUND_ONE_STREAM,
    HL_FOUND_ALIGNED,
    HL_FOUND_STILL,
    HL_FOUND_MOVING
} hl_channel_finding;

/* What the user left to the modem. */
typedef struct {
    bool mcs, streams, scheme;
} hl_automatic;

typedef struct {
    int format_count; /* for new blocks */
    hl_format formats[HL_MAX_SCHEMES];
    hl_channel_finding finding; /* behind an automatic scheme */

    hl_cqi quality; /* its SINRs are predictions */
    float mean_sinr_db[HL_MAX_STREAMS];
    int reports;
    float offset_db[HL_MAX_STREAMS]; /* the outer loop's, for each number of streams */
    float hit_share; /* of the symbols, by pulses; this end takes its own for the other's */
    int subframe_rows;
} hl_adaptation;

/* Forgets the channel, and returns to the plan's formats or to the most robust automatic ones. */
void hl_adaptation_reset(hl_adaptation *adaptation, const hl_link_plan *plan,
                         hl_automatic automatic);

void hl_adaptation_take_report(hl_adaptation *adaptation, const hl_cqi *quality,
                               double round_trip_s);

const char *hl_adaptation_reason(const hl_adaptation *adaptation);

/* The outer loop, for each first transmission that had feedback. */
void hl_adaptation_take_outcome(hl_adaptation *adaptation, const hl_format *format, bool acked);

/* No block will take more than `max_rows`, if any MCS allows that. */
void hl_adaptation_choose(hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_automatic automatic, double round_trip_s, int max_rows);

#endif
