/* The tables of pages and keys, what a key press does, and the help page that lists them. */
#include "ui/dashboard/view.h"

#include <curses.h>
#include <limits.h>

enum { ESCAPE = 27, CONTROL_L = 12 };

static int draw_help_page(const ui_view *view, ui_canvas canvas);

/* The help page must come last. */
static const ui_page PAGES[] = {
    {'1', "Ladder", "The retransmission ladder and the history", ui_draw_ladder_page},
    {'2', "HARQ", "HARQ processes on a timeline", ui_draw_processes_page},
    {'3', "Signal", "Spectrum, constellations and SINR across the band", ui_draw_signal_page},
    {'4', "System", "Stations, traffic, radio and scheduler", ui_draw_system_page},
    {'5', "Events", "The event log, with the drivers' messages", ui_draw_events_page},
    {'?', "Help", "This page", draw_help_page},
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

static void turn_page(ui_view *view, int step)
{
    show_page(view, (view->page + HL_COUNT(PAGES) + step) % HL_COUNT(PAGES));
}

static void leave_help(ui_view *view, int unused)
{
    (void)unused;
    if (view->page == HELP_PAGE)
        show_page(view, HELP_PAGE);
}

static void scroll_line(ui_view *view, int step)
{
    view->scroll += step;
}

static void scroll_screen(ui_view *view, int step)
{
    view->scroll += step * (view->page_height - 1);
}

static void scroll_to_end(ui_view *view, int step)
{
    view->scroll = step * (INT_MAX / 2);
}

static void toggle_stacking(ui_view *view, int unused)
{
    (void)unused;
    view->stacked = !view->stacked;
}

static void toggle_pause(ui_view *view, int unused)
{
    (void)unused;
    view->paused = !view->paused;
}

static void redraw(ui_view *view, int unused)
{
    (void)unused;
    (void)view;
    clearok(curscr, true);
}

static void quit(ui_view *view, int unused)
{
    (void)unused;
    view->quitting = true;
}

// clang-format off
static const ui_key KEYS[] = {
    {{'q', 'Q', KEY_F(10)}, "q", "Quit", "Stop, and print the summary; so does Ctrl-C", quit, {0}},
    {{'p', ' '}, "p", "Pause", "Hold the figures still; the link runs on", toggle_pause, {0}},
    {{'s'}, "s S", "Scheme", "The next scheme, or the one before; auto is among them",
     ui_step_scheme, {'S'}},
    {{'m'}, "m M", "MCS", "A faster MCS, or a slower; auto lies past either end",
     ui_step_mcs, {'M'}},
    {{'r'}, "r R", "Receiver", "The next receiver, or the one before", ui_step_receiver, {'R'}},
    {{'+', '='}, "+ -", "SNR", "The emulated channel's SNR, by 1 dB", ui_step_snr, {'-'}},
    {{'>', '.'}, "> <", "Speed", "The emulated channel's speed", ui_step_speed, {'<', ','}},
    {{'g'}, "g G", NULL, "Receive gain up, or down, by 1 dB", ui_step_receive_gain, {'G'}},
    {{'t'}, "t T", NULL, "Transmit gain up, or down, by 1 dB", ui_step_transmit_gain, {'T'}},
    {{'z'}, "z", "Reset", "Count anew, as after each change", ui_reset_statistics, {0}},
    {{'w'}, "w", "Save", "Save the figures as harqlink-snapshot-N.json", ui_save_snapshot, {0}},
    {{'v'}, "v", "View", "Schemes side by side, or stacked with every column",
     toggle_stacking, {0}},
    {{'\t', KEY_RIGHT}, "Tab Left", NULL, "The next page, or the one before",
     turn_page, {KEY_BTAB, KEY_LEFT}},
    {{KEY_DOWN, 'j'}, "Down Up", NULL, "Scroll a line; so do j and k", scroll_line, {KEY_UP, 'k'}},
    {{KEY_NPAGE}, "PgDn PgUp", NULL, "Scroll a screen", scroll_screen, {KEY_PPAGE}},
    {{KEY_END}, "End Home", NULL, "Go to the bottom, or the top", scroll_to_end, {KEY_HOME}},
    {{ESCAPE}, "Esc", NULL, "Leave this page", leave_help, {0}},
    {{CONTROL_L}, "Ctrl-L", NULL, "Draw the screen again", redraw, {0}},
};
// clang-format on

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
    for (int key = 0; code != 0 && key < HL_COUNT(KEYS); key++)
        for (int i = 0; i < UI_KEY_CODES; i++)
            if (code == KEYS[key].codes[i] || code == KEYS[key].back_codes[i])
                KEYS[key].act(view, code == KEYS[key].codes[i] ? 1 : -1);
}

enum { TERM_WIDTH = 12, TWO_COLUMN_WIDTH = 130 };

static const char *const TERMS[][2] = {
    {"Tx", "A block's first transmission, its second, and so on"},
    {"NoFb", "Transmissions whose ACK or NACK never came; known only to the sender"},
    {"SINR", "Measured on the symbols, once this transmission is combined with those before"},
    {"Gain", "The rise in SINR over the transmission before, on the same blocks"},
    {"s1/pred", "A stream's measured SINR, and the one that the channel estimate predicts"},
    {"EVM", "The error on the pilots, after all corrections, as a share of their amplitude"},
    {"dBFS", "Decibels over a tone at the converter's full scale"},
    {"Load", "Signal-processing time over air time; 100% is one core"},
    {"missed", "Bursts not built or decoded in time; each costs a retransmission, never data"},
    {"Proc", "A block's HARQ process; each mark stands where a transmission's outcome was known"},
};

static int draw_entry(ui_canvas canvas, int row, const char *term, const char *meaning)
{
    ui_draw_text(canvas, row, 1, UI_VALUE, "%s", term);
    return ui_draw_paragraph(canvas, row, TERM_WIDTH, UI_PLAIN, meaning);
}

static int draw_keys(ui_canvas canvas)
{
    int row = ui_draw_heading(canvas, 0, " Key        Action");
    for (int index = 0; ui_page_at(index); index++)
        row = draw_entry(canvas, row, (char[]){(char)ui_page_at(index)->key, 0},
                         ui_page_at(index)->help);
    for (int index = 0; ui_key_at(index); index++)
        row = draw_entry(canvas, row, ui_key_at(index)->label, ui_key_at(index)->help);
    return row;
}

static int draw_terms(ui_canvas canvas, int row)
{
    row = ui_draw_heading(canvas, row, " Term       Meaning");
    for (int i = 0; i < HL_COUNT(TERMS); i++)
        row = draw_entry(canvas, row, TERMS[i][0], TERMS[i][1]);
    return row;
}

static int draw_help_page(const ui_view *view, ui_canvas canvas)
{
    (void)view;
    if (canvas.width < TWO_COLUMN_WIDTH)
        return draw_terms(canvas, draw_keys(canvas));
    int half = canvas.width / 2;
    return hl_max(draw_keys(ui_canvas_columns(canvas, 0, half - 2)),
                  draw_terms(ui_canvas_columns(canvas, half, half), 0));
}
