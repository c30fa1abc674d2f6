/* The log of a run, as docs/logs.md gives it. It is thread-safe, and a NULL log does nothing. */
#ifndef UI_STATUS_LOG_H
#define UI_STATUS_LOG_H

#include "ui/status/events.h"

enum { UI_LOG_FORMAT = 1 };

typedef struct ui_log ui_log;

/* Finds a bad path before the run starts. An earlier file stays as it is until ui_log_begin. */
ui_log *ui_log_open(const hl_request *request, hl_error *error);
void ui_log_begin(ui_log *log);

/* Writes a line if another second of air time has passed. */
void ui_log_status(ui_log *log, const hl_run_status *status);
void ui_log_blocks(ui_log *log, const hl_block_event *blocks, int count, uint64_t lost);
void ui_log_event(ui_log *log, const ui_event *event);
void ui_log_summary(ui_log *log, const hl_run_status *status, const hl_error *failure);

/* True, with the cause, once a failed write has ended the log. */
bool ui_log_has_failed(ui_log *log, hl_error *cause);
void ui_log_close(ui_log *log);

#endif
