/* HARQ processes against time: each row follows one block from its first feedback to its last. */
#include "ui/dashboard/view.h"

#include "harq/feedback.h"
#include "harq/schedule.h"

enum { LABEL_WIDTH = 19, SCHEME_WIDTH = 10, FRAME_WIDTH = 3, TICK_FRAMES = 5, LEAST_ROWS = 4 };

typedef struct {
    const ui_blocks *blocks;
    ui_canvas canvas;
    bool uplink, sent_here;
    int span; /* the events on show are younger than this */
    double end_s, frame_s;
} timeline;

static bool is_shown(const timeline *in, const hl_block_event *event)
{
    return event->uplink == in->uplink && event->sent_here == in->sent_here;
}

static int column_of(const timeline *in, const hl_block_event *event)
{
    double frames_ago = fmin(fmax((in->end_s - event->time_s) / in->frame_s, 0), in->canvas.width);
    return in->canvas.width - FRAME_WIDTH * (1 + (int)lround(frames_ago));
}

static void draw_mark(ui_canvas canvas, int row, int column, int number, int outcome)
{
    static const struct {
        char letter;
        ui_style style;
    } marks[] = {[HL_OUTCOME_NACK] = {'n', UI_WARNING},
                 [HL_OUTCOME_ACK] = {'A', UI_GOOD},
                 [HL_OUTCOME_SILENCE] = {'?', UI_BAD}};
    ui_draw_text(canvas, row, column, marks[outcome].style, "%d%c", number, marks[outcome].letter);
}

static void draw_process(const timeline *in, int first_age, int row)
{
    const hl_block_event *first = ui_block_at(in->blocks, first_age);
    char scheme[HL_SCHEME_NAME_SIZE];
    hl_scheme_name(first->scheme, scheme);
    int column = ui_draw_text(in->canvas, row, 0, UI_LABEL, "%2d %4u ", first->station,
                              first->sequence % HL_PROCESSES);
    ui_draw_text(in->canvas, row, column, UI_PLAIN, "%.*s", SCHEME_WIDTH, scheme);
    int end = 0;
    for (int age = first_age; age >= 0; age--) {
        const hl_block_event *event = ui_block_at(in->blocks, age);
        if (!is_shown(in, event) || event->sequence != first->sequence ||
            event->station != first->station)
            continue;
        column = hl_max(column_of(in, event), end);
        if (end > 0)
            ui_draw_rule(ui_canvas_columns(in->canvas, 0, column), row, end);
        draw_mark(in->canvas, row, column, event->number, event->outcome);
        end = column + 2;
    }
}

static bool begins_process(const timeline *in, int age)
{
    const hl_block_event *event = ui_block_at(in->blocks, age);
    return is_shown(in, event) && event->number == 1 && column_of(in, event) >= LABEL_WIDTH;
}

static int count_processes(const timeline *in)
{
    int count = 0;
    for (int age = 0; age < in->span; age++)
        count += begins_process(in, age);
    return count;
}

/* Shows the sender's events if this node sends in that direction, and else the receiver's. */
static timeline choose_view(timeline common, bool uplink)
{
    common.uplink = uplink;
    common.sent_here = true;
    common.sent_here = count_processes(&common) > 0;
    return common;
}

static int draw_timeline(const timeline *in, int row, int rows)
{
    int count = count_processes(in);
    if (count == 0)
        return row;
    rows = hl_min(rows - 2, count);
    int column = ui_draw_text(in->canvas, row, 0, UI_LABEL, "%s ",
                              ui_direction_name(in->uplink ? UI_UPLINK : UI_DOWNLINK));
    column = ui_draw_text(in->canvas, row, column, UI_PLAIN, "%d of %d blocks, as %s here ", rows,
                          count, in->sent_here ? "answered" : "decoded");
    ui_draw_rule(in->canvas, row++, column);
    ui_draw_heading(in->canvas, row, "St Proc Scheme");
    ui_draw_text(in->canvas, row, in->canvas.width - FRAME_WIDTH, UI_HEADING, "now");
    for (int frames = TICK_FRAMES;
         (column = in->canvas.width - FRAME_WIDTH * (1 + frames)) >= LABEL_WIDTH;
         frames += TICK_FRAMES)
        ui_draw_text(in->canvas, row, column, UI_HEADING, "-%.0f ms", 1e3 * frames * in->frame_s);
    row++;
    /* Blocks are picked evenly, whatever their outcome, so that the rows are a fair sample. */
    for (int age = in->span - 1, seen = 0, drawn = 0; age >= 0 && drawn < rows; age--)
        if (begins_process(in, age) && seen++ == drawn * count / rows)
            draw_process(in, age, row + drawn++);
    return row + rows;
}

int ui_draw_processes_page(const ui_view *view, ui_canvas canvas)
{
    const hl_block_event *newest = ui_block_at(&view->blocks, 0);
    if (!newest || !(view->status.link.frame_ms > 0))
        return ui_draw_paragraph(canvas, 1, 0, UI_FAINT, "No blocks yet.");
    timeline common = {.blocks = &view->blocks,
                       .canvas = canvas,
                       .end_s = newest->time_s,
                       .frame_s = view->status.link.frame_ms / 1e3};
    while (ui_block_at(common.blocks, common.span) &&
           column_of(&common, ui_block_at(common.blocks, common.span)) >= 0)
        common.span++;
    timeline down = choose_view(common, false);
    timeline up = choose_view(common, true);
    int room = canvas.height - 1;
    int down_rows = count_processes(&up) > 0 ? room - room * 2 / 5 : room;
    int row = draw_timeline(&down, 0, hl_max(down_rows, LEAST_ROWS));
    row = draw_timeline(&up, row, hl_max(room - row, LEAST_ROWS));

    static const char *const meanings[] = {[HL_OUTCOME_NACK] = "1st sent, NACK",
                                           [HL_OUTCOME_ACK] = "2nd sent, ACK",
                                           [HL_OUTCOME_SILENCE] = "3rd sent, no answer"};
    for (int outcome = 0, column = 0; outcome < HL_COUNT(meanings); outcome++) {
        draw_mark(canvas, row, column, outcome + 1, outcome);
        column = ui_draw_text(canvas, row, column + 3, UI_FAINT, "%s", meanings[outcome]) + 2;
    }
    return row + 1;
}
