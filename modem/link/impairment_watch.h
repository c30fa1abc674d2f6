/* Tells the user, once for each, of a flaw that limits the SINR and of an inverted spectrum. */
#ifndef HL_MODEM_LINK_IMPAIRMENT_WATCH_H
#define HL_MODEM_LINK_IMPAIRMENT_WATCH_H

#include "modem/mac/node.h"
#include "radio/notices.h"

/* Set the first group, and zero the rest. */
typedef struct {
    hl_notices *notices; /* With NULL it says nothing. */

    hl_impairments last;
    uint64_t bursts_heard;
    double looked_at_s;
    double heard_s, held_s; /* Air time with bursts: all of it, and since the limit changed. */
    unsigned told_limits;   /* A bit for each hl_sinr_limit. */
    bool told_of_swap;
} hl_impairment_watch;

/* Call it at least five times in a second of air time. */
void hl_impairment_watch_update(hl_impairment_watch *watch, const hl_node_status *status,
                                double now_s);

/* The last update of a run, which may have been too short for a flaw to last its second. */
void hl_impairment_watch_finish(hl_impairment_watch *watch, const hl_node_status *status,
                                double now_s);

#endif
