/* The full-screen view of a run. It reads snapshots, so it can never hold up the radio. */
#ifndef UI_DASHBOARD_DASHBOARD_H
#define UI_DASHBOARD_DASHBOARD_H

#include "ui/status/watcher.h"

typedef struct ui_dashboard ui_dashboard;

/* NULL without a suitable terminal. The events are not echoed on the terminal while it is open. */
ui_dashboard *ui_dashboard_open(const hl_request *request, hl_run *run, ui_watcher *watcher,
                                ui_events *events);

/* Call it often: it takes the keys, and draws when that is due. False once the user has quit. */
bool ui_dashboard_update(ui_dashboard *dashboard, const hl_run_status *status);

/* Gives the terminal back, and echoes the last notices. Takes NULL. */
void ui_dashboard_close(ui_dashboard *dashboard);

#endif
