/* What is on the screen, and the tables of pages and keys that change it. */
#ifndef UI_DASHBOARD_VIEW_H
#define UI_DASHBOARD_VIEW_H

#include "ui/dashboard/canvas.h"
#include "ui/dashboard/history.h"
#include "ui/events.h"

enum { UI_MIN_COLUMNS = 60, UI_MIN_ROWS = 14, UI_KEY_CODES = 4 };

typedef struct {
    const hl_request *request;
    const ui_events *events;
    hl_run_status status; /* these two stand still during a pause */
    ui_history history;
    int page, page_before_help;
    int scroll, page_height;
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
    void (*act)(ui_view *view);
} ui_key;

/* NULL past the last. */
const ui_page *ui_page_at(int index);
const ui_key *ui_key_at(int index);

void ui_view_press(ui_view *view, int code);

/* Fills the screen, and keeps the scroll position within the page. */
void ui_view_draw(ui_view *view, ui_canvas screen);

/* The parts. Each returns the row after its last. */
int ui_draw_meters(const ui_view *view, ui_canvas canvas);
int ui_draw_graphs(const ui_history *history, ui_canvas canvas, int row);
int ui_draw_event(const ui_event *event, ui_canvas canvas, int row);
int ui_draw_ladder_page(const ui_view *view, ui_canvas canvas);
int ui_draw_system_page(const ui_view *view, ui_canvas canvas);
int ui_draw_events_page(const ui_view *view, ui_canvas canvas);
int ui_draw_help_page(const ui_view *view, ui_canvas canvas);

#endif
