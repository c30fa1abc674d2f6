/* A panel for each scheme in each direction, with a row for each transmission. */
#include "ui/dashboard/view.h"

#include <string.h>

/* The widths of columns include the space before them. */
enum {
    NUMBER_WIDTH = 2,
    COUNT_WIDTH = 6,
    SHARE_WIDTH = 5,
    DB_WIDTH = 6,
    STREAM_WIDTH = 10,
    BASIC_WIDTH = NUMBER_WIDTH + SHARE_WIDTH + 2 * DB_WIDTH,
    NARROW_BAR_WIDTH = 3,
    FAIR_BAR_WIDTH = 7,
    PANEL_GAP = 2,
    ROOMY_HEIGHT = 30,
};

#define SCALE_STEP_DB 5.0

typedef struct {
    bool shows_sent, shows_feedback, shows_streams;
    bool wraps_streams; /* the streams' SINRs get a line of their own */
    int bar_width;
} panel_layout;

typedef struct {
    ui_canvas canvas;
    panel_layout layout;
    const hl_scheme_summary *scheme;
    bool counted_by_sender;
    double low_db, high_db; /* of the SINR bars */
} panel;

static bool take_room(int *room, int width)
{
    bool fits = *room >= width;
    *room -= fits ? width : 0;
    return fits;
}

static panel_layout lay_out(int width, int streams, bool alone_in_row)
{
    int room = width - BASIC_WIDTH - 2 * FAIR_BAR_WIDTH;
    panel_layout layout = {.shows_sent = take_room(&room, COUNT_WIDTH)};
    layout.shows_feedback = take_room(&room, 3 * COUNT_WIDTH);
    layout.shows_streams = layout.shows_feedback && take_room(&room, streams * STREAM_WIDTH);
    layout.wraps_streams = alone_in_row && !layout.shows_streams;
    layout.bar_width = FAIR_BAR_WIDTH + (int)floor(room / 2.0);
    return layout;
}

/* One scale for every panel, so that their bars compare. */
static void choose_scale(const hl_run_status *status, panel *common)
{
    double low_db = SCALE_STEP_DB;
    double high_db = SCALE_STEP_DB;
    for (ui_direction which = 0; which < UI_DIRECTION_COUNT; which++) {
        const hl_direction_summary *direction = ui_direction_of(status, which);
        for (int i = 0; i < direction->scheme_count; i++) {
            const hl_scheme_summary *scheme = &direction->schemes[i];
            for (int n = 0; n < scheme->transmission_count; n++) {
                low_db = fmin(low_db, scheme->transmissions[n].sinr_db);
                high_db = fmax(high_db, scheme->transmissions[n].sinr_db);
            }
        }
    }
    common->low_db = SCALE_STEP_DB * floor((low_db - 1) / SCALE_STEP_DB);
    common->high_db = SCALE_STEP_DB * ceil(high_db / SCALE_STEP_DB);
}

static int draw_cell(const panel *in, int row, int column, int width, ui_style style,
                     const char *text)
{
    return ui_draw_text(in->canvas, row, column, strcmp(text, "-") == 0 ? UI_FAINT : style, "%*s",
                        width, text);
}

static void draw_headings(const panel *in, int row)
{
    static const char *const counts[] = {"Sent", "ACK", "NACK", "NoFb"};
    const panel_layout *layout = &in->layout;
    ui_draw_fill(in->canvas, row, UI_HEADING);
    int column = draw_cell(in, row, 0, NUMBER_WIDTH, UI_HEADING, "Tx");
    for (int i = 0; i < layout->shows_sent + 3 * layout->shows_feedback; i++)
        column = draw_cell(in, row, column, COUNT_WIDTH, UI_HEADING, counts[i]);
    ui_draw_text(in->canvas, row, column, UI_HEADING, "  ACKed");
    column += SHARE_WIDTH + layout->bar_width;
    int end = ui_draw_text(in->canvas, row, column, UI_HEADING, "  SINR dB");
    if (layout->bar_width > 3 * FAIR_BAR_WIDTH)
        ui_draw_text(in->canvas, row, end, UI_HEADING, " (bar: %g to %g)", in->low_db, in->high_db);
    column =
        draw_cell(in, row, column + DB_WIDTH + layout->bar_width, DB_WIDTH, UI_HEADING, "Gain");
    for (int stream = 0; layout->shows_streams && stream < in->scheme->streams; stream++)
        column = ui_draw_text(in->canvas, row, column, UI_HEADING, "   s%d/pred", stream + 1);
}

/* Formats decibels in at most four characters. */
static ui_word short_db(double db)
{
    return ui_fixed(db, db > -9.95 && db < 99.95);
}

static int draw_stream(const panel *in, const hl_transmission_summary *transmission, int stream,
                       int row, int column)
{
    column = draw_cell(in, row, column, STREAM_WIDTH / 2, UI_PLAIN,
                       short_db(transmission->stream_sinr_db[stream]).text);
    return ui_draw_text(in->canvas, row, column, UI_FAINT, "/%-4s",
                        short_db(transmission->predicted_stream_sinr_db[stream]).text);
}

static int draw_counts(const panel *in, const hl_transmission_summary *transmission, int row,
                       int column)
{
    if (in->layout.shows_sent)
        column =
            draw_cell(in, row, column, COUNT_WIDTH, UI_PLAIN, ui_count(transmission->sent).text);
    if (!in->layout.shows_feedback)
        return column;
    column = draw_cell(in, row, column, COUNT_WIDTH, UI_GOOD, ui_count(transmission->acked).text);
    column =
        draw_cell(in, row, column, COUNT_WIDTH, UI_WARNING, ui_count(transmission->nacked).text);
    return draw_cell(in, row, column, COUNT_WIDTH, transmission->no_feedback ? UI_BAD : UI_PLAIN,
                     in->counted_by_sender ? ui_count(transmission->no_feedback).text : "-");
}

/* A figure and its bar. */
static int draw_gauge(const panel *in, int row, int column, int figure_width, ui_style style,
                      double share, ui_word figure)
{
    int bar_width = in->layout.bar_width;
    if (bar_width < FAIR_BAR_WIDTH) {
        ui_draw_labelled_bar(in->canvas, row, column + 1, figure_width + bar_width - 1, style,
                             share, figure.text);
    } else {
        draw_cell(in, row, column, figure_width, UI_VALUE, figure.text);
        ui_draw_bar(in->canvas, row, column + figure_width + 1, bar_width - 1, style, share);
    }
    return column + figure_width + bar_width;
}

static int draw_rung(const panel *in, int index, int row)
{
    const hl_transmission_summary *transmission = &in->scheme->transmissions[index];
    int column = ui_draw_text(in->canvas, row, 0, UI_LABEL, "%*d", NUMBER_WIDTH, index + 1);
    column = draw_counts(in, transmission, row, column);

    double acked = ui_share(transmission->acked, transmission->sent);
    column = draw_gauge(in, row, column, SHARE_WIDTH, UI_GOOD, acked, ui_percent(acked, 0));
    column = draw_gauge(in, row, column, DB_WIDTH, UI_SIGNAL,
                        (transmission->sinr_db - in->low_db) / (in->high_db - in->low_db),
                        ui_fixed(transmission->sinr_db, 1));
    column = draw_cell(in, row, column, DB_WIDTH, transmission->gain_db < 0 ? UI_BAD : UI_GOOD,
                       ui_signed(transmission->gain_db, 1).text);

    if (in->layout.wraps_streams)
        column = ui_draw_text(in->canvas, ++row, NUMBER_WIDTH + 2, UI_FAINT, "streams/pred");
    bool has_streams = in->layout.shows_streams || in->layout.wraps_streams;
    for (int stream = 0; has_streams && stream < in->scheme->streams; stream++)
        column = draw_stream(in, transmission, stream, row, column);
    return row + 1;
}

static int draw_panel(const panel *in, const char *direction, int row)
{
    const hl_scheme_summary *scheme = in->scheme;
    int column = ui_draw_text(in->canvas, row, 0, UI_LABEL, "%s ", direction);
    column = ui_draw_text(in->canvas, row, column, UI_VALUE, "%s ", scheme->name);
    char totals[UI_LINE_SIZE];
    ui_word delivered = ui_percent(ui_share(scheme->delivered, scheme->blocks), 1);
    int length = snprintf(totals, sizeof totals, " %s of %s blocks delivered", delivered.text,
                          ui_count(scheme->blocks).text);
    if (scheme->blocks > 0 && column + (int)strlen(delivered.text) <= in->canvas.width)
        column = ui_draw_text(in->canvas, row, column, UI_PLAIN, "%s ",
                              column + length <= in->canvas.width ? totals : delivered.text);
    ui_draw_rule(in->canvas, row++, column);
    draw_headings(in, row++);
    for (int index = 0; index < scheme->transmission_count; index++)
        row = draw_rung(in, index, row);
    return row;
}

static int draw_direction(const ui_view *view, ui_direction which, panel common, int row)
{
    const hl_direction_summary *direction = ui_direction_of(&view->status, which);
    ui_canvas canvas = common.canvas;
    int count = direction->scheme_count;
    int fitting = (canvas.width + PANEL_GAP) / (BASIC_WIDTH + 2 * NARROW_BAR_WIDTH + PANEL_GAP);
    int bands = view->stacked ? count : hl_divide_up(count, hl_max(fitting, 1));
    int across = hl_divide_up(count, hl_max(bands, 1));
    int streams = 1;
    for (int i = 0; i < count; i++)
        streams = hl_max(streams, direction->schemes[i].streams);
    for (int first = 0; first < count; first += across) {
        int pitch = (canvas.width + PANEL_GAP) / across;
        int top = row + (canvas.height >= ROOMY_HEIGHT);
        for (int i = first; i < hl_min(first + across, count); i++) {
            common.canvas = ui_canvas_columns(canvas, (i - first) * pitch, pitch - PANEL_GAP);
            common.layout = lay_out(common.canvas.width, streams, across == 1);
            common.scheme = &direction->schemes[i];
            common.counted_by_sender = direction->counted_by_sender;
            row = hl_max(row, draw_panel(&common, ui_direction_name(which), top));
        }
    }
    return row;
}

static int draw_reasons(const hl_node_status *link, ui_canvas canvas)
{
    int row = 0;
    for (int index = 0; index < link->station_count; index++) {
        const hl_station_status *station = &link->stations[index];
        if (!*station->reason)
            continue;
        int column = link->station_count > 1
                         ? ui_draw_text(canvas, row, 0, UI_LABEL, "Auto #%d  ", station->number)
                         : ui_draw_text(canvas, row, 0, UI_LABEL, "Auto     ");
        column = ui_draw_text(canvas, row, column, UI_VALUE, "%s: ", station->scheme);
        row = ui_draw_paragraph(canvas, row, column, UI_PLAIN, station->reason);
    }
    return row;
}

int ui_draw_ladder_page(const ui_view *view, ui_canvas canvas)
{
    panel common = {.canvas = canvas};
    choose_scale(&view->status, &common);
    int row = draw_reasons(&view->status.link, canvas);
    for (ui_direction direction = 0; direction < UI_DIRECTION_COUNT; direction++)
        row = draw_direction(view, direction, common, row);
    if (row == 0)
        row = ui_draw_paragraph(canvas, 1, 0, UI_FAINT, "No blocks yet.") + 1;
    return ui_draw_graphs(&view->history, canvas, row + (canvas.height >= ROOMY_HEIGHT));
}
