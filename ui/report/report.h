/* From a run's log or summary, or a sweep's results, to one HTML page. */
#ifndef UI_REPORT_REPORT_H
#define UI_REPORT_REPORT_H

#include "phy/base/error.h"
#include "ui/report/html.h"

/* What a file held. Any part can be NULL, and any value within can be of the wrong type. */
typedef struct {
    json_t *sweep;
    json_t *start;   /* a log's first line, or a summary */
    json_t *summary; /* or else the last status of a log that was cut short */
    json_t *samples; /* the `recent` of status lines, with their air time */
    json_t *events;
    bool cut_short;
    uint64_t unreadable_lines, events_left_out;
    uint64_t status_lines, stride; /* one line in `stride` is among the samples */
} ui_report;

/* Release it also after a failure. */
bool ui_report_read(ui_report *report, const char *path, hl_error *error);
void ui_report_release(ui_report *report);

void ui_report_write_run(const ui_report *report, FILE *out);
void ui_report_write_sweep(json_t *sweep, FILE *out);

#endif
