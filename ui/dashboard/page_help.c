#include "ui/dashboard/view.h"

enum { TERM_WIDTH = 12, TWO_COLUMN_WIDTH = 130 };

static const char *const TERMS[][2] = {
    {"Tx", "A block's first transmission, its second, and so on"},
    {"NoFb", "Transmissions whose ACK or NACK never came; known only to the sender"},
    {"SINR", "Measured on the symbols, once this transmission is combined with those before"},
    {"Gain", "The rise in SINR over the transmission before, on the same blocks"},
    {"s1/pred", "A stream's measured SINR, and the one that the channel estimate predicts"},
    {"Load", "Signal-processing time over air time; 100% is one core"},
    {"missed", "Bursts not built or decoded in time; each costs a retransmission, never data"},
    {"Proc", "A block's HARQ process; each mark stands where a transmission's outcome was known"},
};

static int draw_heading(ui_canvas canvas, int row, const char *term, const char *meaning)
{
    ui_draw_fill(canvas, row, UI_HEADING);
    ui_draw_text(canvas, row, 1, UI_HEADING, "%-*s%s", TERM_WIDTH - 1, term, meaning);
    return row + 1;
}

static int draw_entry(ui_canvas canvas, int row, const char *term, const char *meaning)
{
    ui_draw_text(canvas, row, 1, UI_VALUE, "%s", term);
    return ui_draw_paragraph(canvas, row, TERM_WIDTH, UI_PLAIN, meaning);
}

static int draw_keys(ui_canvas canvas)
{
    int row = draw_heading(canvas, 0, "Key", "Action");
    for (int index = 0; ui_page_at(index); index++)
        row = draw_entry(canvas, row, (char[]){(char)ui_page_at(index)->key, 0},
                         ui_page_at(index)->help);
    for (int index = 0; ui_key_at(index); index++)
        row = draw_entry(canvas, row, ui_key_at(index)->label, ui_key_at(index)->help);
    return row;
}

static int draw_terms(ui_canvas canvas, int row)
{
    row = draw_heading(canvas, row, "Term", "Meaning");
    for (int i = 0; i < HL_COUNT(TERMS); i++)
        row = draw_entry(canvas, row, TERMS[i][0], TERMS[i][1]);
    return row;
}

int ui_draw_help_page(const ui_view *view, ui_canvas canvas)
{
    (void)view;
    if (canvas.width < TWO_COLUMN_WIDTH)
        return draw_terms(canvas, draw_keys(canvas));
    int half = canvas.width / 2;
    return hl_max(draw_keys(ui_canvas_columns(canvas, 0, half - 2)),
                  draw_terms(ui_canvas_columns(canvas, half, half), 0));
}
