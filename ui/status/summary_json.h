/* The summary of a run, as docs/json.md gives it. */
#ifndef UI_STATUS_SUMMARY_JSON_H
#define UI_STATUS_SUMMARY_JSON_H

#include "ui/base/json.h"
#include "ui/status/figures.h"

enum { UI_SUMMARY_SCHEMA = 1 };

/* Every option of the command, as a configuration file would give it. */
json_t *ui_config_json(const hl_request *request);

/* `failure` is NULL for a run that ended well. */
json_t *ui_summary_json(const hl_request *request, const hl_run_status *status,
                        const hl_error *failure);

#endif
