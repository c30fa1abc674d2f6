/* The history, as graphs with the newest sample at the right. */
#include "ui/dashboard/view.h"

enum { MIN_WIDTH = 25, MIN_HEIGHT = 3, TALL_HEIGHT = 6, MAX_HEIGHT = 16, MOST_ACROSS = 3, GAP = 2 };

typedef struct {
    ui_series series;
    const char *name, *unit;
    int decimals;
    double least_top; /* of the scale */
    ui_style style;
} graph;

/* A small screen shows the first few. */
static const graph GRAPHS[] = {
    {UI_SERIES_DOWNLINK_MBPS, "Down", " Mbit/s", 2, 0.01, UI_GOOD},
    {UI_SERIES_FIRST_ACK_PERCENT, "1st Tx ACKed", "%", 0, 100, UI_WARNING},
    {UI_SERIES_SNR_DB, "SNR", " dB", 1, 5, UI_SIGNAL},
    {UI_SERIES_UPLINK_MBPS, "Up", " Mbit/s", 2, 0.01, UI_GOOD},
    {UI_SERIES_LOAD_PERCENT, "Load", "%", 0, 100, UI_WARNING},
    {UI_SERIES_MISSED_PERCENT, "Missed deadlines", "%", 1, 1, UI_BAD},
};

/* Rounds up to 1, 1.5, 2, 3, 5 or 7.5 times a power of ten. */
static double round_up(double value)
{
    static const double steps[] = {1, 1.5, 2, 3, 5, 7.5, 10};
    if (value <= 0)
        return 0;
    double decade = pow(10, floor(log10(value)));
    int step = 0;
    while (step < HL_COUNT(steps) - 1 && steps[step] * decade < value)
        step++;
    return steps[step] * decade;
}

static void draw_graph(const ui_history *history, const graph *shown, ui_canvas canvas, int row,
                       int height)
{
    enum { AXIS_WIDTH = 5 };
    int samples = canvas.width - AXIS_WIDTH;
    double low = 0;
    double high = shown->least_top;
    for (int age = 0; age < samples; age++) {
        low = fmin(low, ui_history_value(history, shown->series, age));
        high = fmax(high, ui_history_value(history, shown->series, age));
    }
    low = 0 - round_up(-low);
    high = round_up(high);

    double newest = ui_history_value(history, shown->series, 0);
    int column = ui_draw_text(canvas, row, 0, UI_LABEL, "%s ", shown->name);
    column =
        ui_draw_text(canvas, row, column, UI_VALUE, "%s", ui_fixed(newest, shown->decimals).text);
    column = ui_draw_text(canvas, row, column, UI_PLAIN, "%s ", isnan(newest) ? "" : shown->unit);
    ui_draw_rule(canvas, row, column);
    ui_draw_text(canvas, row + 1, 0, UI_FAINT, "%4.3g", high);
    ui_draw_text(canvas, row + height - 1, 0, UI_FAINT, "%4.3g", low);
    for (int age = 0; age < samples; age++)
        ui_draw_pillar(canvas, row + 1, canvas.width - 1 - age, height - 1, shown->style,
                       (ui_history_value(history, shown->series, age) - low) / (high - low));
}

/* The graphs fill the canvas from `row` down. */
int ui_draw_graphs(const ui_history *history, ui_canvas canvas, int row)
{
    int room = canvas.height - row;
    if (room < MIN_HEIGHT)
        return row;
    int across = hl_clamp((canvas.width + GAP) / (MIN_WIDTH + GAP), 1, MOST_ACROSS);
    int down = hl_clamp(room / TALL_HEIGHT, 1, HL_COUNT(GRAPHS) / across);
    int pitch = (canvas.width + GAP) / across;
    int height = hl_min(room / down, MAX_HEIGHT);
    for (int i = 0; i < across * down; i++)
        draw_graph(history, &GRAPHS[i], ui_canvas_columns(canvas, i % across * pitch, pitch - GAP),
                   row + i / across * height, height);
    return row + down * height;
}
