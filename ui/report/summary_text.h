/* A run in plain text. */
#ifndef UI_REPORT_SUMMARY_TEXT_H
#define UI_REPORT_SUMMARY_TEXT_H

#include "ui/report/figures.h"

/* One line, for a run that is under way. */
void ui_print_status_line(const hl_run_status *status, FILE *out);

void ui_print_summary(const hl_request *request, const hl_run_status *status, FILE *out);

#endif
