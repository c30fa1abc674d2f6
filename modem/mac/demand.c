/* What a base hands to its TDD split: its own demand, and that of its stations. */
#include "modem/mac/grants.h"

#include "modem/mac/state.h"

#define UNHEARD_FRAMES 2.5

hl_split_demand hl_grants_demand(const hl_node *node)
{
    hl_split_demand demand = {.downlink_subframes = node->grants.demand_subframes};
    bool all_say = node->air.version >= 2;
    for (const hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++) {
        demand.uplink_subframes = hl_max(demand.uplink_subframes, peer->demand_subframes);
        demand.least_uplink_symbols =
            hl_max(demand.least_uplink_symbols, peer->least_uplink_symbols);
        /* A station whose burst has become too weak for its length cannot ask for more. */
        all_say = all_say && peer->least_uplink_symbols > 0 &&
                  node->time.listened_s - peer->last_heard_s <
                      UNHEARD_FRAMES * hl_frame_seconds(node->frame.ticks);
    }
    if (!all_say)
        demand.least_uplink_symbols = 0;
    return demand;
}
