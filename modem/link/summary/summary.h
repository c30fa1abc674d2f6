/* A run and its radios as the JSON of docs/json.md, for the program and the library alike. */
#ifndef HL_MODEM_LINK_SUMMARY_SUMMARY_H
#define HL_MODEM_LINK_SUMMARY_SUMMARY_H

#include "modem/config/options.h"
#include "modem/link/run.h"
#include "modem/link/summary/json.h"
#include "radio/probe.h"

enum { HL_SUMMARY_SCHEMA = 1 };

/* Every option of the command, as a configuration file would give it. */
json_t *hl_config_json(const hl_request *request);

/* `failure` is NULL for a run that ended well. */
json_t *hl_summary_json(const hl_request *request, const hl_run_status *status,
                        const hl_error *failure);

/* The keys that probe adds to its document. */
json_t *hl_radio_limits_json(const hl_radio_limits *limits);

/* One direction of a run's radio, as read back from its driver. */
json_t *hl_radio_setup_json(const hl_radio_info *radio, const hl_direction_info *direction);

/* Figures and names that the text summary shares. Rates count from the last reset. */
double hl_run_rate_mbps(const hl_run_status *status, uint64_t bits);
uint64_t hl_corrupt_blocks(const hl_run_status *status);
const char *hl_transfer_state_name(hl_transfer_state state);
const char *hl_auth_name(hl_auth_state state);

#endif
