/* The sweep command: shows progress, and saves finished points so that a sweep can resume. */
#include <sys/stat.h>
#include <unistd.h>

#include "modem/config/presets.h"
#include "modem/lab/sweep/results_file.h"
#include "modem/lab/sweep/sweep.h"
#include "ui/commands/commands.h"
#include "radio/host.h"
#include "ui/base/signals.h"
#include "ui/base/text.h"
#include "ui/sweep/outputs.h"

#define TERMINAL_PERIOD_S 0.2
#define LOG_PERIOD_S 10.0
/* The pause between saves is this many times the last save's duration, which bounds the cost. */
#define SAVE_PATIENCE 50

typedef struct {
    const char *results_path;
    bool on_terminal, line_open;
    double started_s, shown_s, next_save_s;
    int first_step, saved_steps;
    hl_error save_error; /* empty while saving works */
} progress;

static void show(progress *state, const hl_sweep_results *results, double step_share)
{
    double steps = results->finished_steps + step_share;
    double elapsed_s = state->shown_s - state->started_s;
    double left_s = elapsed_s * (results->step_count - steps) / (steps - state->first_step);
    (void)fprintf(stderr, "%sstep %d of %d, %.0f%%, %.0f s so far, about %s s left%s",
                  state->on_terminal ? "\r" : "",
                  hl_min(results->finished_steps + 1, results->step_count), results->step_count,
                  100 * steps / results->step_count, elapsed_s, ui_fixed(left_s, 0).text,
                  state->on_terminal ? "    " : "\n");
    state->line_open = state->on_terminal;
}

static bool observe(void *context, const hl_sweep_results *results, double step_share)
{
    progress *state = context;
    double time_s = hl_wall_time_s();
    if (time_s - state->shown_s >= (state->on_terminal ? TERMINAL_PERIOD_S : LOG_PERIOD_S)) {
        state->shown_s = time_s;
        show(state, results, step_share);
    }
    if (*state->results_path && results->finished_steps > state->saved_steps &&
        time_s >= state->next_save_s) {
        if (!ui_sweep_save(results, state->results_path, &state->save_error))
            return false;
        state->saved_steps = results->finished_steps;
        state->next_save_s = time_s + SAVE_PATIENCE * (hl_wall_time_s() - time_s);
    }
    return !ui_stop_requested();
}

static bool is_new_file(const char *path)
{
    struct stat file;
    return stat(path, &file) != 0 || (S_ISREG(file.st_mode) && file.st_size == 0);
}

static bool resume(hl_sweep_results *results, const char *path, hl_error *error)
{
    if (!*path)
        return true;
    if (is_new_file(path))
        return ui_sweep_save(results, path, error);
    hl_sweep_results stored;
    bool good = hl_results_load(&stored, path, error) &&
                hl_results_check_same(results, &stored, path, error) &&
                (stored.shard.index == results->shard.index ||
                 hl_refuse(error, "%s is shard %d/%d; give each shard a file of its own", path,
                           stored.shard.index + 1, stored.shard.count));
    hl_results_release(good ? results : &stored);
    if (!good)
        return false;
    *results = stored;
    ui_complain("%s has %d of the %d steps already", path, results->finished_steps,
                results->step_count);
    return hl_results_complete(results) || hl_results_add_versions(results, HL_VERSION, error);
}

/* An interrupted sweep keeps its points even if nobody named a file for them. */
static bool report_interruption(const hl_sweep_results *results, const char *path, hl_error *error)
{
    char spare[64];
    if (results->finished_steps == 0)
        return hl_fail(error, "interrupted before the first point was finished");
    if (!*path) {
        int number = 1;
        do
            (void)snprintf(spare, sizeof spare, "harqlink-sweep-%d.json", number++);
        while (access(spare, F_OK) == 0);
        path = spare;
        if (!ui_sweep_save(results, path, error))
            return hl_fail(error, "interrupted, and %s", error->text);
    }
    return hl_fail(error,
                   "interrupted after %d of %d steps; run it again with --results %s to go on",
                   results->finished_steps, results->step_count, path);
}

static bool measure(const hl_config *config, hl_sweep_results *results, hl_error *error)
{
    const char *path = config->sweep.results_path;
    progress state = {.results_path = path,
                      .on_terminal = isatty(STDERR_FILENO),
                      .started_s = hl_wall_time_s(),
                      .shown_s = hl_wall_time_s(),
                      .first_step = results->finished_steps,
                      .saved_steps = results->finished_steps};
    bool good = hl_sweep_run(config, results, observe, &state, error);
    if (state.line_open)
        (void)fputc('\n', stderr);
    if (*path && results->finished_steps > state.saved_steps &&
        !ui_sweep_save(results, path, error))
        return hl_fail(error, "%s", error->text);
    if (!good || hl_results_complete(results))
        return good;
    return *state.save_error.text ? hl_fail(error, "%s", state.save_error.text)
                                  : report_interruption(results, path, error);
}

static bool run(const hl_request *request, hl_error *error)
{
    const hl_config *config = &request->config;
    hl_sweep_results results;
    ui_signals_install();
    bool good = hl_sweep_prepare(config, &results, error);
    if (good) {
        ui_sweep_outputs outputs;
        good = ui_sweep_outputs_open(&outputs, config, &results, error) &&
               resume(&results, config->sweep.results_path, error);
        if (good) {
            good = measure(config, &results, error);
            /* What was finished is shown even after a failure, whose message comes first. */
            if (results.point_count > 0)
                good = ui_sweep_outputs_write(&outputs, &results, good ? error : NULL) && good;
        }
        ui_sweep_outputs_close(&outputs);
    }
    hl_results_release(&results);
    return good;
}

const ui_command ui_sweep_command = {
    .syntax = {.name = "sweep", .tag = HL_FOR_SWEEP, .presets = hl_sweep_presets},
    .summary = "Monte Carlo curves of schemes and receivers, with no radio",
    .example = "--antennas 2x2 --channel veh-a --scheme chase,stc",
    .run = run,
};
