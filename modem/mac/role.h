/* What differs between a base, a station, a loopback and the two ends of a one-way link. */
#ifndef HL_MODEM_MAC_ROLE_H
#define HL_MODEM_MAC_ROLE_H

#include "modem/mac/peer.h"

typedef struct {
    hl_direction sends, hears;
    bool serves_stations; /* It has a peer and an uplink sub-channel for each of them. */
    bool hears_itself;
    bool hears_nothing, sends_nothing; /* It needs none of the entries for that side. */

    /* Adjusts the settings to the role, or refuses them. It may be NULL. */
    bool (*suit_settings)(hl_air_config *air, hl_error *error);
    /* Called once for each new peer. It may be NULL. */
    void (*begin)(hl_peer *peer);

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
extern const hl_role_ops hl_broadcaster_role, hl_listener_role;

/* Whether the role's bursts are answered on the air, or answer others. */
static inline bool hl_role_is_two_way(const hl_role_ops *role)
{
    return role->write_feedback;
}

/* An entry `identify` for any who keep to one base. */
hl_peer *hl_station_find_base(hl_node *node, int subchannel, const hl_map *map);

#endif
