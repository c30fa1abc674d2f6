/* The loopback command: one live run over a cable, or a curve that steps through SNR or gain. */
#include "modem/lab/cable_curve.h"
#include "radio/notices.h"
#include "ui/base/files.h"
#include "ui/commands/commands.h"
#include "ui/commands/live.h"
#include "ui/base/signals.h"
#include "ui/base/text.h"
#include "ui/sweep/outputs.h"

#include <unistd.h>

#define LOOK_PERIOD_S 0.01

static void pass_on_notices(hl_run *run)
{
    char notice[HL_NOTICE_SIZE];
    while (hl_run_next_notice(run, notice, sizeof notice))
        ui_complain("%s", notice);
}

static bool run_to_its_end(const hl_config *config, hl_run_status *status, hl_error *error)
{
    hl_run *run = hl_run_start(HL_RUN_LOOPBACK, config, error);
    if (!run)
        return false;
    do {
        hl_sleep_s(LOOK_PERIOD_S);
        hl_run_get_status(run, status);
        pass_on_notices(run);
    } while (!status->ended && !ui_stop_requested());
    bool succeeded = hl_run_stop(run, status, error);
    pass_on_notices(run);
    hl_run_destroy(run);
    return succeeded;
}

static bool measure_step(const hl_request *request, hl_sweep_results *results, hl_error *error)
{
    hl_config config;
    hl_run_status status;
    hl_cable_curve_step(&request->config, results->finished_steps, &config);
    if (config.duration_s == 0 || hl_request_was_given(request, "blocks"))
        config.stop_after_blocks = config.sweep.blocks;
    if (!run_to_its_end(&config, &status, error))
        return false;
    if (ui_stop_requested())
        return hl_fail(error, "interrupted after %d of %d steps", results->finished_steps,
                       results->step_count);
    bool by_gain = hl_is_range(request->config.radio.tx_gain_range);
    (void)fprintf(
        stderr, "step %d of %d: %s %g dB, measured SNR %s dB, %s missed deadlines\n",
        results->finished_steps + 1, results->step_count, by_gain ? "transmit gain" : "SNR",
        by_gain ? config.radio.controls.tx.gain.overall_db : config.channel.snr_db,
        ui_fixed(status.link.snr_db, 1).text, ui_count(status.realtime.missed_deadlines).text);
    return hl_cable_curve_add(results, &request->config, &status, error);
}

static bool measure(const hl_request *request, hl_sweep_results *results, hl_error *error)
{
    int output = ui_divert_stdout();
    bool good = true;
    while (good && !hl_results_complete(results))
        good = measure_step(request, results, error);
    if (output >= 0) {
        (void)fflush(stdout);
        dup2(output, STDOUT_FILENO);
        close(output);
    }
    return good && (results->point_count > 0 ||
                    hl_fail(error, "nothing was heard at any gain; check the cable and the ports, "
                                   "or raise the range of --tx-gain"));
}

static bool measure_curve(const hl_request *request, hl_error *error)
{
    hl_sweep_results results;
    ui_signals_install();
    bool good = hl_cable_curve_prepare(&request->config, &results, error);
    if (good) {
        ui_sweep_outputs outputs;
        good = ui_sweep_outputs_open(&outputs, &request->config, &results, error) &&
               measure(request, &results, error);
        if (results.point_count > 0)
            good = ui_sweep_outputs_write(&outputs, &results, good ? error : NULL) && good;
        ui_sweep_outputs_close(&outputs);
    }
    hl_results_release(&results);
    return good;
}

static void settle(hl_request *request)
{
    request->config.role = HL_ROLE_LOOPBACK;
}

static bool run(const hl_request *request, hl_error *error)
{
    static const char *const CURVE_OPTIONS[] = {"blocks", "target", "csv", "plot", "plot-of"};
    if (hl_cable_curve_is_wanted(&request->config))
        return measure_curve(request, error);
    for (int index = 0; index < HL_COUNT(CURVE_OPTIONS); index++)
        if (hl_request_was_given(request, CURVE_OPTIONS[index]))
            return hl_refuse(error, "--%s is for a curve; give --snr or --tx-gain as FROM:TO:STEP",
                             CURVE_OPTIONS[index]);
    return ui_run_live(HL_RUN_LOOPBACK, request, error);
}

const ui_command ui_loopback_command = {
    .syntax = {.name = "loopback", .tag = HL_FOR_LOOPBACK, .settle = settle},
    .summary = "One radio, or two, joined by a cable; feedback stays in the process",
    .example = "--device driver=harqsim --snr 1",
    .run = run,
};
