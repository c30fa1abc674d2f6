/* A thread that feeds the log and keeps the newest block events, even if the terminal stalls. */
#ifndef UI_STATUS_WATCHER_H
#define UI_STATUS_WATCHER_H

#include "ui/status/log.h"

enum { UI_KEPT_BLOCKS = 16384 };

typedef struct {
    hl_block_event kept[UI_KEPT_BLOCKS];
    uint64_t count; /* ever added */
} ui_blocks;

/* Age 0 is the newest. NULL past the oldest that is kept. */
const hl_block_event *ui_block_at(const ui_blocks *blocks, int age);

typedef struct ui_watcher ui_watcher;

/* The log may be NULL. */
ui_watcher *ui_watcher_start(hl_run *run, ui_log *log, hl_error *error);
void ui_watcher_get_blocks(ui_watcher *watcher, ui_blocks *blocks);

/* Collects the last events and status, then frees the watcher. */
void ui_watcher_stop(ui_watcher *watcher);

#endif
