/* The summary of a run, as docs/json.md gives it. */
#ifndef UI_REPORT_SUMMARY_JSON_H
#define UI_REPORT_SUMMARY_JSON_H

#include "ui/report/figures.h"

#include <jansson.h>

enum { UI_SUMMARY_SCHEMA = 1 };

/* null unless the value is finite */
json_t *ui_json_number(double value);

/* Sanitised, since JSON cannot hold every byte. */
json_t *ui_json_text(const char *text);

/* Writes a document as one line, and releases it. NULL stands for a lack of memory. */
bool ui_json_print(json_t *document, FILE *out, hl_error *error);

/* Every option of the command, as a configuration file would give it. */
json_t *ui_config_json(const hl_request *request);

/* `failure` is NULL for a run that ended well. */
json_t *ui_summary_json(const hl_request *request, const hl_run_status *status,
                        const hl_error *failure);

#endif
