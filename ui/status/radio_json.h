/* A radio as JSON: what it offers, and how it was set up. */
#ifndef UI_STATUS_RADIO_JSON_H
#define UI_STATUS_RADIO_JSON_H

#include "radio/probe.h"
#include "ui/base/json.h"

/* The keys that probe adds to its document. */
json_t *ui_radio_limits_json(const hl_radio_limits *limits);

/* One direction of a run's radio, as read back from its driver. */
json_t *ui_radio_setup_json(const hl_radio_info *radio, const hl_direction_info *direction);

#endif
