#include "modem/lab/cable_curve.h"
#include "ui/commands/cable_curve.h"
#include "ui/commands/commands.h"
#include "ui/commands/live.h"

static void settle(hl_request *request)
{
    request->config.role = HL_ROLE_LOOPBACK;
}

static bool run(const hl_request *request, hl_error *error)
{
    static const char *const CURVE_OPTIONS[] = {"blocks", "target", "csv", "plot", "plot-of"};
    if (hl_cable_curve_is_wanted(&request->config))
        return ui_measure_curve(request, error);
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
