/* Drawing in a part of the screen. Whatever falls outside that part is clipped. */
#ifndef UI_DASHBOARD_CANVAS_H
#define UI_DASHBOARD_CANVAS_H

#include "phy/base/common.h"

/* Colours are named by role. */
typedef enum {
    UI_PLAIN,
    UI_VALUE,
    UI_LABEL,
    UI_FAINT,
    UI_GOOD,
    UI_WARNING,
    UI_BAD,
    UI_SIGNAL,
    UI_HEADING,
    UI_BANNER,
    UI_STYLE_COUNT,
} ui_style;

typedef struct {
    int top, left, height, width; /* on the screen */
    int scroll;                   /* the row of the content that is at the top */
} ui_canvas;

/* Chooses colours and glyphs for the open terminal, the locale and NO_COLOR. */
void ui_canvas_set_up(void);

/* The whole screen. */
ui_canvas ui_canvas_screen(void);

/* A canvas made of some of the columns, which it numbers from 0. */
ui_canvas ui_canvas_columns(ui_canvas canvas, int column, int width);

/* Control characters in the text are made harmless. Returns the column after the text. */
int ui_draw_text(ui_canvas canvas, int row, int column, ui_style style, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* Wraps at the right edge, and returns the row after the last. */
int ui_draw_paragraph(ui_canvas canvas, int row, int column, ui_style style, const char *text);

/* Fills a row with a heading, and returns the next row. */
int ui_draw_heading(ui_canvas canvas, int row, const char *text);

/* A fill and a rule both extend to the right edge of the canvas. */
void ui_draw_fill(ui_canvas canvas, int row, ui_style style);
void ui_draw_rule(ui_canvas canvas, int row, int column);

/* A `share` of NAN leaves the bar empty. */
void ui_draw_bar(ui_canvas canvas, int row, int column, int width, ui_style style, double share);

/* A bar for tight places: a label in ASCII lies over its right end. */
void ui_draw_labelled_bar(ui_canvas canvas, int row, int column, int width, ui_style style,
                          double share, const char *label);

/* One column of a graph, standing on row `row + height - 1`. */
void ui_draw_pillar(ui_canvas canvas, int row, int column, int height, ui_style style,
                    double share);

/* A cell of a scatter plot has this many dots, which are about square. */
enum { UI_DOTS_ACROSS = 2, UI_DOTS_DOWN = 4 };
uint8_t ui_dot(int across, int down);
void ui_draw_dots(ui_canvas canvas, int row, int column, ui_style style, uint8_t dots);

#endif
