/* The link command: one node on one radio. */
#include "ui/commands/commands.h"
#include "ui/commands/live.h"

static bool run(const hl_request *request, hl_error *error)
{
    return ui_run_live(HL_RUN_LINK, request, error);
}

const ui_command ui_link_command = {
    .syntax = {.name = "link", .tag = HL_FOR_LINK},
    .summary = "One node of a link",
    .example = "--role base --device driver=harqsim --send FILE",
    .run = run,
};
