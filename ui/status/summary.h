/* Prints a run's summary, as text or as JSON. */
#ifndef UI_STATUS_SUMMARY_H
#define UI_STATUS_SUMMARY_H

#include "ui/base/json.h"
#include "ui/status/figures.h"

/* One line, for a run that is under way. */
void ui_print_status_line(const hl_run_status *status, FILE *out);

/* Standard error if the received file takes standard output; NULL if JSON needs that too. */
FILE *ui_summary_stream(const hl_config *config, hl_error *error);

/* Prints text or JSON, as the request says. False if the run or the printing failed. */
bool ui_print_summary(const hl_request *request, const hl_run_status *status, bool succeeded,
                      FILE *out, hl_error *error);

#endif
