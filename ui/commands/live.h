/* What demo, link and loopback share: run, show the run, and sum it up. */
#ifndef UI_COMMANDS_LIVE_H
#define UI_COMMANDS_LIVE_H

#include "modem/config/options.h"
#include "modem/link/run.h"

bool ui_run_live(hl_run_kind kind, const hl_request *request, hl_error *error);

#endif
