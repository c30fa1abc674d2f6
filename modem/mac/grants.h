/* The MAC scheduler: what a burst carries for each peer, and which rows each is granted. */
#ifndef HL_MODEM_MAC_GRANTS_H
#define HL_MODEM_MAC_GRANTS_H

#include "modem/mac/duplex.h"

enum { HL_CRAMPED_BURSTS = 40 }; /* The TDD split has done all that it can by then. */

typedef struct {
    hl_map map;
    hl_codebook_set codebooks;
    hl_row_allocator allocator;
    int demand_subframes; /* that this node's real data could use; 0 without any */
    int cramped_bursts;   /* in a row without room for both control and a block, up to the above */
} hl_grants;

/* What a base and its stations ask of the frame. */
hl_split_demand hl_grants_demand(const hl_node *node);

/* Fills the map for a slot. `control_rows` is what control has needed in recent bursts. */
hl_burst_plan hl_grants_plan_burst(hl_node *node, const hl_burst_slot *slot,
                                   hl_burst_writer *writer, int control_rows);

#endif
