/* The roles of a one-way link: a base that hears nobody, and any number of listeners. */
#include <stdio.h>

#include "modem/mac/state.h"

static bool lacks(const char *setting, const char *mend, hl_error *error)
{
    return hl_refuse(error, "%s needs an uplink, and --one-way has none; %s", setting, mend);
}

static bool check_schemes(const hl_scheme_list *list, hl_error *error)
{
    for (int index = 0; index < list->count; index++) {
        hl_scheme scheme = list->schemes[index];
        if (hl_scheme_is_precoded(scheme) || scheme.space == HL_SPACE_ADAPTIVE ||
            scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO)
            return lacks(list->names[index], "take a --scheme such as chase, ir or stc", error);
    }
    return list->count > 0 || lacks("--scheme auto", "name one, such as chase or ir", error);
}

static bool suit_settings(hl_air_config *air, hl_error *error)
{
    /* Every transmission is sent anyway, and this has listeners measure each. */
    air->always_retransmit = true;
    if (hl_mcs_is_auto(air->mcs))
        return lacks("--mcs auto", "name one that the weakest listener can bear", error);
    if (hl_air_is_fdd(air))
        return lacks("--uplink-frequency", "drop it", error);
    if (air->uplink_share > 0)
        return lacks("--uplink-share", "drop it", error);
    if (air->feedback_loss > 0 || air->feedback_error > 0)
        return lacks("faulty feedback", "drop --feedback-loss and --feedback-error", error);
    if (air->stations > 1)
        return lacks("--stations", "drop it, since any number may listen", error);
    if (air->version == 1)
        return hl_refuse(error, "version 1 of the air interface has no --one-way; drop "
                                "--air-version");
    return check_schemes(&air->schemes, error);
}

/* Its one peer stands for all who listen, and is taken to speak its own version. */
static void assume_listeners(hl_peer *listeners)
{
    hl_peer_join(listeners, 1);
    listeners->newest_version = listeners->node->air.version;
}

const hl_role_ops hl_broadcaster_role = {
    .sends = HL_DOWNLINK,
    .hears = HL_UPLINK,
    .hears_nothing = true,
    .suit_settings = suit_settings,
    .begin = assume_listeners,
};

static hl_section *take_only_section(hl_peer *base, int subchannel, hl_map *map)
{
    (void)subchannel;
    hl_node *node = base->node;
    if (map->frame.one_way && map->section_count == 1) {
        hl_peer_join(base, 1);
        return &map->sections[0];
    }
    hl_peer_leave(base);
    (void)snprintf(node->notice, sizeof node->notice, "%s",
                   "the base expects answers; give it --one-way too, or drop that here");
    return NULL;
}

const hl_role_ops hl_listener_role = {
    .sends = HL_UPLINK,
    .hears = HL_DOWNLINK,
    .sends_nothing = true,
    .suit_settings = suit_settings,
    .identify = hl_station_find_base,
    .join = take_only_section,
    .report = hl_peer_log_verdicts,
};
