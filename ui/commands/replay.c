#include "modem/lab/replay/replay.h"
#include "radio/host.h"
#include "ui/commands/commands.h"
#include "ui/base/paths.h"
#include "ui/base/signals.h"
#include "ui/status/summary_json.h"
#include "ui/status/summary_text.h"

#include <unistd.h>

#define STATUS_LINE_PERIOD_S 1.0

static void play(hl_replay *replay, hl_run_status *status)
{
    double next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
    while (!ui_stop_requested() && hl_replay_step(replay)) {
        if (hl_wall_time_s() < next_line_s)
            continue;
        hl_replay_get_status(replay, status);
        ui_print_status_line(status, stderr);
        next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
    }
    char notice[UI_LINE_SIZE];
    while (hl_replay_next_notice(replay, notice, sizeof notice))
        ui_complain("%s", notice);
}

static bool run(const hl_request *asked, hl_error *error)
{
    hl_request request = *asked;
    bool output_carries_file = ui_names_stream(request.config.receive_path, STDOUT_FILENO);
    if (output_carries_file && request.config.json)
        return hl_refuse(error, "the received file and --json cannot share standard output; give "
                                "--receive a file name, or leave out --json");
    hl_replay *replay = hl_replay_open(&request, error);
    if (!replay)
        return false;
    hl_run_status status;
    ui_signals_install();
    play(replay, &status);
    bool good = hl_replay_finish(replay, error);
    hl_replay_get_status(replay, &status);
    hl_replay_destroy(replay);
    if (request.config.json)
        return ui_json_print(ui_summary_json(&request, &status, good ? NULL : error), stdout,
                             good ? error : NULL) &&
               good;
    ui_print_summary(&request, &status, output_carries_file ? stderr : stdout);
    return good;
}

static const hl_preset PRESETS[] = {{"role", "station"}, {NULL, NULL}};

const ui_command ui_replay_command = {
    .syntax = {.name = "replay", .tag = HL_FOR_REPLAY, .operand = "FILE", .presets = PRESETS},
    .summary = "Decode a recording: SigMF, or raw cf32, cs16, cs8 or cu8",
    .example = "capture.sigmf-meta --receiver ml",
    .run = run,
};
