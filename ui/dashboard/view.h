/* What is on the screen, and the tables of pages and keys that change it. */
#ifndef UI_DASHBOARD_VIEW_H
#define UI_DASHBOARD_VIEW_H

#include "ui/dashboard/canvas.h"
#include "ui/status/history.h"
#include "ui/status/watcher.h"

enum { UI_MIN_COLUMNS = 60, UI_MIN_ROWS = 14, UI_KEY_CODES = 4 };

typedef struct {
    const hl_request *request;
    ui_events *events;
    hl_run *run;
    hl_air_config air;        /* the settings, with the user's changes */
    double snr_db, speed_kmh; /* of an emulated channel; the SNR is NAN if not known */
    hl_run_status status;     /* this and the next five are frozen during a pause */
    ui_history history;
    ui_blocks blocks;
    hl_scope scope;
    hl_spectrum spectrum;
    hl_radio_sensors sensors;
    int page, page_before_help;
    int scroll, page_height;
    bool just_changed;
    double recount_at_s; /* air time; 0 if no change is settling */
    bool paused, stacked, quitting;
} ui_view;

/* A new page is a file page_NAME.c and a row in controls.c. */
typedef struct {
    int key;
    const char *name, *help;
    int (*draw)(const ui_view *view, ui_canvas canvas); /* returns the rows that it needs */
} ui_page;

/* A new key is a row in controls.c. The footer and the help page come from these. */
typedef struct {
    int codes[UI_KEY_CODES];
    const char *label;
    const char *name; /* in the footer, or NULL */
    const char *help;
    void (*act)(ui_view *view, int step);
    int back_codes[UI_KEY_CODES]; /* these call `act` with a step of -1, and `codes` with 1 */
} ui_key;

/* NULL past the last. */
const ui_page *ui_page_at(int index);
const ui_key *ui_key_at(int index);

void ui_view_press(ui_view *view, int code);

/* Fills the screen, and keeps the scroll position within the page. */
void ui_view_draw(ui_view *view, ui_canvas screen);

/* What the keys do to the link. */
void ui_step_scheme(ui_view *view, int step);
void ui_step_receiver(ui_view *view, int step);
void ui_step_mcs(ui_view *view, int step);
void ui_step_snr(ui_view *view, int step);
void ui_step_speed(ui_view *view, int step);
void ui_step_receive_gain(ui_view *view, int step);
void ui_step_transmit_gain(ui_view *view, int step);
void ui_reset_statistics(ui_view *view, int unused);
void ui_save_snapshot(ui_view *view, int unused);

/* Call it with each status: it resets the counts once more when a change has settled. */
void ui_follow_change(ui_view *view, const hl_run_status *status);

/* These draw the parts of the screen. Each returns the row after its last. */
int ui_draw_meters(const ui_view *view, ui_canvas canvas);
int ui_draw_impairments(const hl_node_status *link, ui_canvas canvas, int row);
int ui_draw_graphs(const ui_history *history, ui_canvas canvas, int row);
int ui_draw_spectrum(const hl_spectrum *spectrum, double channel_mhz, ui_canvas canvas, int row,
                     int height);
int ui_draw_event(const ui_event *event, ui_canvas canvas, int row);
int ui_draw_ladder_page(const ui_view *view, ui_canvas canvas);
int ui_draw_processes_page(const ui_view *view, ui_canvas canvas);
int ui_draw_signal_page(const ui_view *view, ui_canvas canvas);
int ui_draw_system_page(const ui_view *view, ui_canvas canvas);
int ui_draw_events_page(const ui_view *view, ui_canvas canvas);

#endif
