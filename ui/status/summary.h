/* A run and its radios, summed up as text or as the JSON of docs/json.md. */
#ifndef UI_STATUS_SUMMARY_H
#define UI_STATUS_SUMMARY_H

#include "radio/probe.h"
#include "ui/base/json.h"
#include "ui/status/figures.h"

enum { UI_SUMMARY_SCHEMA = 1 };

/* Every option of the command, as a configuration file would give it. */
json_t *ui_config_json(const hl_request *request);

/* `failure` is NULL for a run that ended well. */
json_t *ui_summary_json(const hl_request *request, const hl_run_status *status,
                        const hl_error *failure);

/* The keys that probe adds to its document. */
json_t *ui_radio_limits_json(const hl_radio_limits *limits);

/* One direction of a run's radio, as read back from its driver. */
json_t *ui_radio_setup_json(const hl_radio_info *radio, const hl_direction_info *direction);

/* One line, for a run that is under way. */
void ui_print_status_line(const hl_run_status *status, FILE *out);

/* Standard error if the received file takes standard output; NULL if JSON needs that too. */
FILE *ui_summary_stream(const hl_config *config, hl_error *error);

/* Prints text or JSON, as the request says. False if the run or the printing failed. */
bool ui_print_summary(const hl_request *request, const hl_run_status *status, bool succeeded,
                      FILE *out, hl_error *error);

#endif
