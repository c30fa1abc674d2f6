/* What differs between a base, a station and a loopback. Each has a file of that name. */
#ifndef HL_MODEM_MAC_ROLE_H
#define HL_MODEM_MAC_ROLE_H

#include "modem/mac/peer.h"

typedef struct {
    hl_direction sends, hears;
    bool serves_stations; /* It has a peer and an uplink sub-channel for each of them. */
    bool hears_itself;

    /* The peer that sent a map, or NULL for a burst that is to be ignored. */
    hl_peer *(*identify)(hl_node *node, int subchannel, const hl_map *map);
    /* Updates who has joined, and returns the map's section for this node, or NULL. */
    hl_section *(*join)(hl_peer *peer, int subchannel, hl_map *map);
    /* Called once a frame for each locked peer. It may be NULL. */
    void (*review)(hl_peer *peer);

    /* Sends the verdicts on a burst's blocks on their way to the HARQ sender. */
    void (*report)(hl_peer *peer, hl_burst_report report, hl_verdict *verdicts,
                   const hl_schedule *schedule);
    /* The feedback in a map's section. Both are NULL where feedback does not go on the air. */
    void (*write_feedback)(hl_peer *peer, int max_reports, hl_section *section);
    void (*read_feedback)(hl_peer *peer, hl_section *section);
} hl_role_ops;

extern const hl_role_ops hl_base_role, hl_station_role, hl_loopback_role;

#endif
