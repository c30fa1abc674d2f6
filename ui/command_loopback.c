#include "ui/commands.h"
#include "ui/live.h"

static void settle(hl_request *request)
{
    request->config.role = HL_ROLE_LOOPBACK;
}

static bool run(const hl_request *request, hl_error *error)
{
    return ui_run_live(HL_RUN_LOOPBACK, request, error);
}

const ui_command ui_loopback_command = {
    .syntax = {.name = "loopback", .tag = HL_FOR_LOOPBACK, .settle = settle},
    .summary = "One radio, or two, joined by a cable; feedback stays in the process",
    .example = "--device driver=harqsim --snr 1",
    .run = run,
};
