/* Link adaptation: the sender's choice of MCS, streams and scheme, from the receiver's reports. */
#ifndef HL_MODEM_MAC_ADAPTATION_H
#define HL_MODEM_MAC_ADAPTATION_H

#include "harq/cqi.h"
#include "modem/frame/link_plan.h"
#include "modem/mac/pass_odds.h"

typedef enum {
    HL_FOUND_NOTHING,
    HL_FOUND_ONE_STREAM,
    HL_FOUND_ALIGNED,
    HL_FOUND_MANY_STREAMS,
    HL_FOUND_STILL,
    HL_FOUND_MOVING
} hl_channel_finding;

/* What the user left to the modem. */
typedef struct {
    bool mcs, streams, scheme, block_size, allocation;
    bool precoding, bundle; /* as parts of an automatic scheme */
} hl_automatic;

typedef struct {
    float sinr_db;
    int reports;
} hl_sinr_mean;

typedef struct {
    int format_count; /* for new blocks */
    hl_format formats[HL_MAX_SCHEMES];
    hl_row_order order; /* that suits them */

    /* An automatic scheme follows from these. */
    hl_channel_finding finding;
    hl_way way;
    int trial_rows; /* of the new blocks that have been answered since the way was chosen */
    hl_pass_odds odds;
    bool may_localize, localizes;
    bool cancels_ici; /* The other end is asked to. */

    hl_cqi quality; /* its SINRs are predictions */
    hl_sinr_mean means[HL_MAX_STREAMS], precoded_means[HL_MAX_STREAMS];
    float offset_db[HL_MAX_STREAMS]; /* the outer loop's, for each number of streams */
    float hit_share; /* of the symbols, by pulses; this end takes its own for the other's */
    float load;      /* the mean share of its rows that it has filled lately */
    int subframe_rows;
} hl_adaptation;

/* What the next burst offers one peer. */
typedef struct {
    int version;        /* of the air interface */
    int rows;           /* for data; an even share, if there are several peers */
    bool is_shared;     /* with other peers, whose blocks lie between this one's */
    bool is_overloaded; /* The peer lacks the CPU time for full bursts. */
    int max_block_rows; /* No block will take more, if any MCS allows that. */
    double round_trip_s;
} hl_burst_room;

/* The nearest MCS that version 1 has and that carries no more bits. */
hl_mcs hl_mcs_for_version_1(hl_mcs mcs);

/* Forgets the channel, and returns to the plan's formats or to the most robust automatic ones. */
void hl_adaptation_reset(hl_adaptation *adaptation, const hl_link_plan *plan,
                         hl_automatic automatic);

void hl_adaptation_take_report(hl_adaptation *adaptation, const hl_cqi *quality,
                               double round_trip_s);

/* The outer loop, for each first transmission that had feedback. */
void hl_adaptation_take_outcome(hl_adaptation *adaptation, const hl_format *format, bool acked);

/* `share` is that of the room's rows which the peer's blocks took. */
void hl_adaptation_finish_burst(hl_adaptation *adaptation, float share);

void hl_adaptation_choose(hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_automatic automatic, const hl_burst_room *room);

#endif
