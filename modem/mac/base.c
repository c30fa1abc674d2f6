/* The base's role: it admits stations to its places, and bans those that fail authentication. */
#include "modem/mac/state.h"

#define BAN_S 5.0

/* A returning station keeps its place. A new one gets an unused place, or the longest silent. */
static hl_peer *find_station(hl_node *node, int subchannel, const hl_map *map)
{
    hl_peer *same = NULL;
    hl_peer *vacant = NULL;
    for (int index = 0; index < node->peer_count; index++) {
        hl_peer *peer = &node->peers[index];
        if (peer->known && peer->session == map->session)
            same = peer;
        else if (peer->locked && peer->subchannel == subchannel)
            return NULL;
        else if (!peer->locked &&
                 (!vacant ||
                  (vacant->known && (!peer->known || peer->last_heard_s < vacant->last_heard_s))))
            vacant = peer;
    }
    if (!same)
        return vacant;
    return node->time.listened_s < same->banned_until_s ? NULL : same;
}

static hl_section *admit_station(hl_peer *station, int subchannel, hl_map *map)
{
    station->subchannel = subchannel;
    hl_peer_join(station, station->index + 1);
    return &map->sections[0];
}

/* A station that cannot prove its key must not keep a place from one that can. */
static void ban_impostor(hl_peer *station)
{
    if (!hl_traffic_rejects_peer(station->traffic))
        return;
    hl_peer_lose(station);
    station->banned_until_s = station->node->time.listened_s + BAN_S;
}

const hl_role_ops hl_base_role = {
    .sends = HL_DOWNLINK,
    .hears = HL_UPLINK,
    .serves_stations = true,
    .identify = find_station,
    .join = admit_station,
    .review = ban_impostor,
    .report = hl_peer_queue_report,
    .write_feedback = hl_peer_write_feedback,
    .read_feedback = hl_peer_read_feedback,
};
