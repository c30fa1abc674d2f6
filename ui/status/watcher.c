#include "ui/status/watcher.h"

#include "radio/host.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define LOOK_PERIOD_S 0.02

enum { BLOCKS_AT_ONCE = 512, MOST_BATCHES = 128 };

struct ui_watcher {
    hl_run *run;
    ui_log *log;
    pthread_t thread;
    atomic_bool stopping;
    pthread_mutex_t lock; /* guards `blocks` */
    ui_blocks blocks;
    hl_run_status status;
};

const hl_block_event *ui_block_at(const ui_blocks *blocks, int age)
{
    if (age >= UI_KEPT_BLOCKS || (uint64_t)age >= blocks->count)
        return NULL;
    return &blocks->kept[(blocks->count - 1 - (uint64_t)age) % UI_KEPT_BLOCKS];
}

static void look(ui_watcher *watcher)
{
    hl_block_event taken[BLOCKS_AT_ONCE];
    int count = BLOCKS_AT_ONCE;
    for (int batch = 0; batch < MOST_BATCHES && count == BLOCKS_AT_ONCE; batch++) {
        uint64_t lost = 0;
        count = hl_run_take_events(watcher->run, taken, BLOCKS_AT_ONCE, &lost);
        pthread_mutex_lock(&watcher->lock);
        for (int index = 0; index < count; index++)
            watcher->blocks.kept[watcher->blocks.count++ % UI_KEPT_BLOCKS] = taken[index];
        pthread_mutex_unlock(&watcher->lock);
        ui_log_blocks(watcher->log, taken, count, lost);
    }
    if (watcher->log) {
        hl_run_get_status(watcher->run, &watcher->status);
        ui_log_status(watcher->log, &watcher->status);
    }
}

static void *watch(void *argument)
{
    ui_watcher *watcher = argument;
    while (!atomic_load(&watcher->stopping)) {
        look(watcher);
        hl_sleep_s(LOOK_PERIOD_S);
    }
    return NULL;
}

ui_watcher *ui_watcher_start(hl_run *run, ui_log *log, hl_error *error)
{
    ui_watcher *watcher = calloc(1, sizeof *watcher);
    if (!watcher) {
        hl_fail(error, "out of memory for the run");
        return NULL;
    }
    watcher->run = run;
    watcher->log = log;
    pthread_mutex_init(&watcher->lock, NULL);
    int failure = hl_thread_start(&watcher->thread, "hl-watcher", watch, watcher);
    if (!failure)
        return watcher;
    hl_fail(error, "cannot start a thread: %s", strerror(failure));
    free(watcher);
    return NULL;
}

void ui_watcher_get_blocks(ui_watcher *watcher, ui_blocks *blocks)
{
    pthread_mutex_lock(&watcher->lock);
    *blocks = watcher->blocks;
    pthread_mutex_unlock(&watcher->lock);
}

void ui_watcher_stop(ui_watcher *watcher)
{
    atomic_store(&watcher->stopping, true);
    pthread_join(watcher->thread, NULL);
    look(watcher);
    pthread_mutex_destroy(&watcher->lock);
    free(watcher);
}
