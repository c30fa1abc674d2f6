/* What a node sends and how, worked out from the configuration. It can change while running. */
#ifndef HL_MODEM_MAC_SETTINGS_H
#define HL_MODEM_MAC_SETTINGS_H

#include "modem/frame/budget.h"
#include "modem/mac/role.h"

typedef struct {
    hl_codebook_set codebooks;
    hl_link_plan plan; /* for the direction in which this node sends */
    hl_automatic automatic;
    hl_receiver_kind receiver;
    hl_frame_budget budget;
} hl_node_settings;

bool hl_node_settings_plan(hl_node_settings *settings, const hl_air_config *asked,
                           const hl_role_ops *role, hl_error *error);

#endif
