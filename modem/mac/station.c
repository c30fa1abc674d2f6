/* A station's role: it keeps to one base, asks it for a place, and obeys its corrections. */
#include <stdio.h>

#include "modem/mac/state.h"

enum {
    LOYAL_FRAMES = 4, /* A station turns to another base only after this much silence. */
    /* A restarted station gets no answer until the base gives up on its old self. */
    UNANSWERED_BURSTS_NOTICE = 10 * HL_LOCK_FRAMES,
};

_Static_assert(HL_MAX_DISTANCE_KM == 350, "a notice names it");

hl_peer *hl_station_find_base(hl_node *node, int subchannel, const hl_map *map)
{
    (void)subchannel;
    hl_peer *base = node->peers;
    if (!base->locked || base->session == map->session)
        return base;
    if (node->time.listened_s - base->last_heard_s <
        LOYAL_FRAMES * hl_frame_seconds(node->frame.ticks))
        return NULL;
    hl_peer_lose(base);
    return base;
}

static const char *explain_no_place(const hl_node *node, const hl_map *map)
{
    if (map->frame.one_way)
        return "the base sends one way, and takes no answers; give this end --one-way too";
    const char *mismatch = node->duplex.frames->mismatch(&map->frame);
    if (mismatch)
        return mismatch;
    if (node->duplex.turns.required && map->frame.subchannels_log2 > 0)
        return "a base for several stations needs timed bursts, which this radio cannot send; "
               "drop the base's --stations";
    return node->joining.cell_full
               ? "the base has no place free; raise its --stations"
               : "the base is heard but does not answer: it does not hear this "
                 "station, or has no place free; the greatest distance is 350 km";
}

static void ask_for_place(hl_peer *base, const hl_map *map)
{
    hl_node *node = base->node;
    if (base->joined)
        hl_peer_leave(base);
    base->subchannel = hl_joining_try(&node->joining, map, base->subchannel, &node->random);
    if (node->joining.bursts > UNANSWERED_BURSTS_NOTICE && !map->turn.active)
        (void)snprintf(node->notice, sizeof node->notice, "%s", explain_no_place(node, map));
}

static hl_section *join_base(hl_peer *base, int subchannel, hl_map *map)
{
    (void)subchannel;
    hl_section *section =
        map->frame.one_way ? NULL : hl_joining_find_section(&base->node->joining, map);
    if (!section) {
        ask_for_place(base, map);
        return NULL;
    }
    hl_peer_join(base, section->station + 1);
    base->subchannel = section->subchannel;
    base->corrections = section->corrections;
    return section;
}

const hl_role_ops hl_station_role = {
    .sends = HL_UPLINK,
    .hears = HL_DOWNLINK,
    .identify = hl_station_find_base,
    .join = join_base,
    .report = hl_peer_queue_report,
    .write_feedback = hl_peer_write_feedback,
    .read_feedback = hl_peer_read_feedback,
};
