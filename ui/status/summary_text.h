/* A run in plain text. */
#ifndef UI_STATUS_SUMMARY_TEXT_H
#define UI_STATUS_SUMMARY_TEXT_H

#include "ui/status/figures.h"

/* One line, for a run that is under way. */
void ui_print_status_line(const hl_run_status *status, FILE *out);

void ui_print_summary(const hl_request *request, const hl_run_status *status, FILE *out);

#endif
