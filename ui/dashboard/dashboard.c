#include "ui/dashboard/dashboard.h"

#include "radio/host.h"
#include "ui/dashboard/terminal.h"
#include "ui/dashboard/view.h"

#include <curses.h>
#include <stdlib.h>
#include <unistd.h>

#define DRAW_PERIOD_S 0.25
#define SAMPLE_PERIOD_S 0.5
#define SENSOR_PERIOD_S 2.0

/* The bounds keep a flood of keys or of messages from starving the other. */
enum { KEYS_AT_ONCE = 64, STRAY_LINES_AT_ONCE = 16, NOTICES_LEFT_ON_SCREEN = 8 };

struct ui_dashboard {
    ui_view view;
    ui_history history;
    ui_events *events;
    ui_watcher *watcher;
    FILE *held_echo;
    double next_draw_s, next_sample_s, next_sensors_s;
};

ui_dashboard *ui_dashboard_open(const hl_request *request, hl_run *run, ui_watcher *watcher,
                                ui_events *events)
{
    bool echo_is_on_terminal = events->echo && isatty(fileno(events->echo));
    ui_dashboard *dashboard = calloc(1, sizeof *dashboard);
    if (!dashboard || !ui_terminal_open()) {
        free(dashboard);
        return NULL;
    }
    ui_canvas_set_up();
    const hl_channel_config *channel = &request->config.channel;
    bool knows_snr = channel->snr_given || request->command->tag == HL_FOR_DEMO;
    dashboard->watcher = watcher;
    dashboard->view.request = request;
    dashboard->view.run = run;
    dashboard->view.air = request->config.air;
    dashboard->view.snr_db = knows_snr ? channel->snr_db : NAN;
    dashboard->view.speed_kmh = channel->spec.speed_kmh;
    dashboard->view.events = dashboard->events = events;
    dashboard->next_sample_s = hl_wall_time_s() + SAMPLE_PERIOD_S;
    if (echo_is_on_terminal) {
        dashboard->held_echo = events->echo;
        events->echo = NULL;
    }
    return dashboard;
}

static void log_stray_lines(ui_dashboard *dashboard)
{
    char line[UI_EVENT_SIZE];
    for (int i = 0; i < STRAY_LINES_AT_ONCE && ui_terminal_next_stray_line(line, sizeof line); i++)
        ui_events_add(dashboard->events, UI_EVENT_NOTICE, "%s", line);
}

static bool take_keys(ui_view *view)
{
    int count = 0;
    for (int code = 0; count < KEYS_AT_ONCE && !view->quitting && (code = getch()) != ERR; count++)
        ui_view_press(view, code);
    return count > 0;
}

/* Reading sensors loads the radio's control bus, so it is done only while they are shown. */
static void refresh_sensors(ui_dashboard *dashboard, double now_s)
{
    ui_view *view = &dashboard->view;
    if (ui_page_at(view->page)->draw != ui_draw_system_page || now_s < dashboard->next_sensors_s)
        return;
    hl_run_read_sensors(view->run, &view->sensors);
    dashboard->next_sensors_s = now_s + SENSOR_PERIOD_S;
}

/* Samples are copied and transformed only while their spectrum is shown. */
static void refresh_spectrum(ui_view *view)
{
    if (ui_page_at(view->page)->draw == ui_draw_signal_page)
        hl_run_measure_spectrum(view->run, &view->spectrum);
    else
        view->spectrum = (hl_spectrum){0};
}

bool ui_dashboard_update(ui_dashboard *dashboard, const hl_run_status *status)
{
    ui_view *view = &dashboard->view;
    double now_s = hl_wall_time_s();
    log_stray_lines(dashboard);
    ui_follow_change(view, status);
    if (now_s >= dashboard->next_sample_s) {
        ui_history_sample(&dashboard->history, status);
        dashboard->next_sample_s = now_s + SAMPLE_PERIOD_S;
    }
    bool resized = ui_terminal_follow_size();
    if (take_keys(view) || resized || now_s >= dashboard->next_draw_s) {
        if (!view->paused) {
            view->status = *status;
            view->history = dashboard->history;
            ui_watcher_get_blocks(dashboard->watcher, &view->blocks);
            hl_run_get_scope(view->run, &view->scope);
            refresh_spectrum(view);
            refresh_sensors(dashboard, now_s);
        }
        erase();
        ui_view_draw(view, ui_canvas_screen());
        refresh();
        dashboard->next_draw_s = now_s + DRAW_PERIOD_S;
    }
    return !view->quitting;
}

static void echo_last_notices(const ui_events *events)
{
    int age = 0;
    for (int found = 0; found < NOTICES_LEFT_ON_SCREEN && ui_event_at(events, age); age++)
        found += ui_event_at(events, age)->kind == UI_EVENT_NOTICE;
    while (age-- > 0)
        if (ui_event_at(events, age)->kind == UI_EVENT_NOTICE)
            ui_event_print(ui_event_at(events, age), events->echo);
}

void ui_dashboard_close(ui_dashboard *dashboard)
{
    if (!dashboard)
        return;
    log_stray_lines(dashboard);
    ui_terminal_close();
    if (dashboard->held_echo) {
        dashboard->events->echo = dashboard->held_echo;
        echo_last_notices(dashboard->events);
    }
    free(dashboard);
}
