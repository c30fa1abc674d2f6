/* The replay command: decodes a recording, and sums it up like a live run. */
#include "modem/config/path_uses.h"
#include "modem/lab/replay/replay.h"
#include "radio/host.h"
#include "ui/commands/commands.h"
#include "ui/base/signals.h"
#include "ui/status/summary.h"

#define STATUS_LINE_PERIOD_S 1.0

static void print_notices(hl_replay *replay)
{
    char notice[UI_LINE_SIZE];
    while (hl_replay_next_notice(replay, notice, sizeof notice))
        ui_complain("%s", notice);
}

static void play(hl_replay *replay, hl_run_status *status)
{
    double next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
    while (!ui_stop_requested() && hl_replay_step(replay)) {
        if (hl_wall_time_s() < next_line_s)
            continue;
        print_notices(replay);
        hl_replay_get_status(replay, status);
        ui_print_status_line(status, stderr);
        next_line_s = hl_wall_time_s() + STATUS_LINE_PERIOD_S;
    }
    print_notices(replay);
}

/* NULL, with the cause, if the recording cannot be opened. */
static hl_replay *open_and_play(hl_request *request, hl_run_status *status, hl_error *error)
{
    hl_replay *replay = hl_replay_open(request, error);
    if (!replay)
        return NULL;
    ui_signals_install();
    hl_replay_set_stop_check(replay, ui_stop_requested);
    play(replay, status);
    return replay;
}

static bool wants_second_try(const hl_request *asked, const hl_replay *replay)
{
    return !ui_stop_requested() && !hl_request_was_given(asked, "receiver") &&
           !hl_request_was_given(asked, "iterations") && hl_replay_merits_second_try(replay);
}

static bool run(const hl_request *asked, hl_error *error)
{
    hl_request request = *asked;
    hl_run_status status;
    FILE *out = ui_summary_stream(&request.config, error);
    hl_replay *replay = out ? open_and_play(&request, &status, error) : NULL;
    if (!replay)
        return false;
    bool may_try_again = wants_second_try(asked, replay);
    bool good = hl_replay_finish(replay, error);
    if (!good && may_try_again) {
        hl_replay_destroy(replay);
        ui_complain(
            "the file lacks a block, so the recording is decoded again with --receiver mmse-pic");
        *error = (hl_error){0};
        request = *asked;
        request.config.replay.is_second_try = true;
        replay = open_and_play(&request, &status, error);
        if (!replay)
            return false;
        good = hl_replay_finish(replay, error);
    }
    hl_replay_get_status(replay, &status);
    hl_replay_destroy(replay);
    return ui_print_summary(&request, &status, good, out, error);
}

static const hl_preset PRESETS[] = {{"role", "station"}, {NULL, NULL}};

const ui_command ui_replay_command = {
    .syntax = {.name = "replay",
               .tag = HL_FOR_REPLAY,
               .operand = "FILE",
               .operand_path = &hl_reads_recording,
               .presets = PRESETS},
    .summary = "Decode a recording: SigMF, WAV or raw samples",
    .example = "capture.sigmf-meta --receiver ml",
    .run = run,
};
