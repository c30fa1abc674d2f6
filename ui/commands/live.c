#include "ui/commands/live.h"

#include "radio/host.h"
#include "ui/base/files.h"
#include "ui/base/signals.h"
#include "ui/dashboard/dashboard.h"
#include "ui/status/summary.h"
#include "ui/status/watcher.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOOK_PERIOD_S 0.02
#define STATUS_LINE_PERIOD_S 1.0

typedef struct {
    const hl_request *request;
    bool streams_carry_file;
    hl_run *run;
    hl_run_status status;
    ui_events events;
    ui_log *log;
    bool log_failure_told;
    uint64_t logged_events;
    ui_watcher *watcher;
} live_run;

static void note_log_failure(live_run *live)
{
    hl_error cause;
    if (live->log_failure_told || !ui_log_has_failed(live->log, &cause))
        return;
    live->log_failure_told = true;
    ui_events_add(&live->events, UI_EVENT_NOTICE, "%s. The link goes on", cause.text);
}

/* A log that is not whole fails a run that went well, and adds to the error of one that did not. */
static bool settle_log(live_run *live, bool succeeded, hl_error *error)
{
    hl_error cause;
    ui_log_summary(live->log, &live->status, succeeded ? NULL : error);
    live->status.log_cut_short = ui_log_has_failed(live->log, &cause);
    if (!live->status.log_cut_short)
        return succeeded;
    return hl_fail(error, "%s%s%s", succeeded ? "" : error->text, succeeded ? "" : "; and ",
                   cause.text);
}

static void collect_events(live_run *live)
{
    char notice[UI_EVENT_SIZE];
    ui_events_watch(&live->events, &live->status);
    while (hl_run_next_notice(live->run, notice, sizeof notice))
        ui_events_add(&live->events, UI_EVENT_NOTICE, "%s", notice);
    for (; live->logged_events < live->events.count; live->logged_events++) {
        const ui_event *event =
            ui_event_at(&live->events, (int)(live->events.count - 1 - live->logged_events));
        if (event)
            ui_log_event(live->log, event);
    }
    note_log_failure(live);
}

static void follow_run(live_run *live)
{
    ui_dashboard *dashboard = NULL;
    live->events.echo = stderr;
    if (!live->request->config.json && !live->streams_carry_file)
        dashboard = ui_dashboard_open(live->request, live->run, live->watcher, &live->events);
    double next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
    while (!ui_stop_requested()) {
        hl_run_get_status(live->run, &live->status);
        collect_events(live);
        if (live->status.ended || (dashboard && !ui_dashboard_update(dashboard, &live->status)))
            break;
        if (!dashboard && hl_wall_time_s() >= next_line_s) {
            ui_print_status_line(&live->status, stderr);
            next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
        }
        hl_sleep_s(LOOK_PERIOD_S);
    }
    ui_dashboard_close(dashboard);
}

static bool run_and_report(live_run *live, hl_run_kind kind, FILE *out, hl_error *error)
{
    const hl_request *request = live->request;
    ui_signals_install();
    live->run = hl_run_start(kind, &request->config, error);
    if (!live->run)
        return false;
    ui_log_begin(live->log);
    live->watcher = ui_watcher_start(live->run, live->log, error);
    if (!live->watcher) {
        hl_run_destroy(live->run);
        return false;
    }
    follow_run(live);
    bool succeeded = hl_run_stop(live->run, &live->status, error);
    ui_watcher_stop(live->watcher);
    collect_events(live);
    succeeded = settle_log(live, succeeded, error);
    bool good = ui_print_summary(request, &live->status, succeeded, out, error);
    (void)fflush(out);
    hl_run_destroy(live->run);
    if (!succeeded)
        error->bad_usage = false;
    return good;
}

bool ui_run_live(hl_run_kind kind, const hl_request *request, hl_error *error)
{
    const hl_config *config = &request->config;
    FILE *out = ui_summary_stream(config, error);
    if (!out)
        return false;
    if (config->log_blocks && !*config->log_path)
        return hl_refuse(error, "--log-blocks adds to a log; give --log FILE as well");
    live_run *live = calloc(1, sizeof *live);
    if (!live)
        return hl_fail(error, "out of memory for the run");
    live->request = request;
    live->streams_carry_file = out == stderr || ui_names_stream(config->send_path, STDIN_FILENO);
    if (config->json) {
        int output = ui_divert_stdout();
        out = output < 0 ? NULL : fdopen(output, "w");
    }
    if (!out)
        hl_fail(error, "cannot use standard output: %s", strerror(errno));
    if (out && *config->log_path)
        live->log = ui_log_open(request, error);
    bool succeeded =
        out && (live->log || !*config->log_path) && run_and_report(live, kind, out, error);
    if (out && config->json)
        (void)fclose(out);
    ui_log_close(live->log);
    free(live);
    return succeeded;
}
