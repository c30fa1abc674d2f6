#include "ui/dashboard/view.h"

#include <curses.h>
#include <limits.h>

enum { ESCAPE = 27, CONTROL_L = 12 };

/* Help comes last. */
static const ui_page PAGES[] = {
    {'1', "Ladder", "The retransmission ladder and the history", ui_draw_ladder_page},
    {'4', "System", "Stations, traffic, radio and scheduler", ui_draw_system_page},
    {'2', "Events", "The event log, with the drivers' messages", ui_draw_events_page},
    {'?', "Help", "This page", ui_draw_help_page},
};

enum { HELP_PAGE = HL_COUNT(PAGES) - 1 };

static void show_page(ui_view *view, int page)
{
    if (view->page != HELP_PAGE)
        view->page_before_help = view->page;
    bool leaves_help = page == HELP_PAGE && view->page == HELP_PAGE;
    view->page = leaves_help ? view->page_before_help : page;
    view->scroll = 0;
}

static void next_page(ui_view *view)
{
    show_page(view, (view->page + 1) % HL_COUNT(PAGES));
}

static void previous_page(ui_view *view)
{
    show_page(view, (view->page + HELP_PAGE) % HL_COUNT(PAGES));
}

static void leave_help(ui_view *view)
{
    if (view->page == HELP_PAGE)
        show_page(view, HELP_PAGE);
}

static void line_up(ui_view *view)
{
    view->scroll--;
}

static void line_down(ui_view *view)
{
    view->scroll++;
}

static void screen_up(ui_view *view)
{
    view->scroll -= view->page_height - 1;
}

static void screen_down(ui_view *view)
{
    view->scroll += view->page_height - 1;
}

static void to_top(ui_view *view)
{
    view->scroll = 0;
}

static void to_bottom(ui_view *view)
{
    view->scroll = INT_MAX / 2;
}

static void toggle_stacking(ui_view *view)
{
    view->stacked = !view->stacked;
}

static void toggle_pause(ui_view *view)
{
    view->paused = !view->paused;
}

static void redraw(ui_view *view)
{
    (void)view;
    clearok(curscr, true);
}

static void quit(ui_view *view)
{
    view->quitting = true;
}

static const ui_key KEYS[] = {
    {{'\t', KEY_RIGHT}, "Tab Right", NULL, "The next page", next_page},
    {{KEY_BTAB, KEY_LEFT}, "Left", NULL, "The page before", previous_page},
    {{ESCAPE}, "Esc", NULL, "Leave this page", leave_help},
    {{KEY_UP, 'k'}, "Up k", NULL, "Scroll up a line", line_up},
    {{KEY_DOWN, 'j'}, "Down j", NULL, "Scroll down a line", line_down},
    {{KEY_PPAGE}, "PgUp", NULL, "Scroll up a screen", screen_up},
    {{KEY_NPAGE}, "PgDn", NULL, "Scroll down a screen", screen_down},
    {{KEY_HOME}, "Home", NULL, "Go to the top", to_top},
    {{KEY_END}, "End", NULL, "Go to the bottom", to_bottom},
    {{'v'}, "v", "View", "Schemes side by side, or stacked with every column", toggle_stacking},
    {{'p', ' '}, "p", "Pause", "Hold the figures still; the link runs on", toggle_pause},
    {{CONTROL_L}, "Ctrl-L", NULL, "Draw the screen again", redraw},
    {{'q', 'Q', KEY_F(10)}, "q", "Quit", "Stop, and print the summary; so does Ctrl-C", quit},
};

const ui_page *ui_page_at(int index)
{
    return index < HL_COUNT(PAGES) ? &PAGES[index] : NULL;
}

const ui_key *ui_key_at(int index)
{
    return index < HL_COUNT(KEYS) ? &KEYS[index] : NULL;
}

void ui_view_press(ui_view *view, int code)
{
    for (int page = 0; page < HL_COUNT(PAGES); page++)
        if (code == PAGES[page].key)
            show_page(view, page);
    for (int key = 0; key < HL_COUNT(KEYS); key++)
        for (int i = 0; i < UI_KEY_CODES && KEYS[key].codes[i]; i++)
            if (code == KEYS[key].codes[i])
                KEYS[key].act(view);
}
