#include "ui/dashboard/canvas.h"

#include "ui/base/text.h"

#include <curses.h>
#include <langinfo.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

enum { EIGHTHS = 8, OWN_COLOR = -1, FIRST_BRAILLE = 0x2800 };

/* `bar` and `pillar` are indexed by how many eighths of the cell are filled. */
typedef struct {
    const wchar_t *bar, *pillar;
    wchar_t rule;
} glyph_set;

static const glyph_set UNICODE_GLYPHS = {L"·▏▎▍▌▋▊▉█", L" ▁▂▃▄▅▆▇█", L'─'};
static const glyph_set ASCII_GLYPHS = {L"....|||||", L" __..::##", L'-'};

static const struct {
    short foreground, background;
    attr_t in_color, in_monochrome;
} STYLES[UI_STYLE_COUNT] = {
    [UI_PLAIN] = {OWN_COLOR, OWN_COLOR, A_NORMAL, A_NORMAL},
    [UI_VALUE] = {OWN_COLOR, OWN_COLOR, A_BOLD, A_BOLD},
    [UI_LABEL] = {COLOR_CYAN, OWN_COLOR, A_NORMAL, A_NORMAL},
    [UI_FAINT] = {OWN_COLOR, OWN_COLOR, A_DIM, A_DIM},
    [UI_GOOD] = {COLOR_GREEN, OWN_COLOR, A_NORMAL, A_NORMAL},
    [UI_WARNING] = {COLOR_YELLOW, OWN_COLOR, A_NORMAL, A_NORMAL},
    [UI_BAD] = {COLOR_RED, OWN_COLOR, A_BOLD, A_BOLD},
    [UI_SIGNAL] = {COLOR_BLUE, OWN_COLOR, A_BOLD, A_NORMAL},
    [UI_HEADING] = {COLOR_BLACK, COLOR_GREEN, A_NORMAL, A_UNDERLINE},
    [UI_BANNER] = {COLOR_BLACK, COLOR_CYAN, A_NORMAL, A_REVERSE},
};

static const glyph_set *glyphs = &ASCII_GLYPHS;
static bool colored;

void ui_canvas_set_up(void)
{
    glyphs = strcmp(nl_langinfo(CODESET), "UTF-8") == 0 ? &UNICODE_GLYPHS : &ASCII_GLYPHS;
    const char *no_color = getenv("NO_COLOR");
    colored = !(no_color && *no_color) && has_colors() && start_color() == OK &&
              use_default_colors() == OK;
    for (int style = 0; colored && style < UI_STYLE_COUNT; style++)
        init_pair((short)(style + 1), STYLES[style].foreground, STYLES[style].background);
}

ui_canvas ui_canvas_screen(void)
{
    return (ui_canvas){.height = LINES, .width = COLS};
}

ui_canvas ui_canvas_columns(ui_canvas canvas, int column, int width)
{
    canvas.left += column;
    canvas.width = hl_min(width, canvas.width - column);
    return canvas;
}

/* Returns the columns that the character takes. */
static int put_with(ui_canvas canvas, int row, int column, ui_style style, attr_t extra,
                    wchar_t character)
{
    if (character > '~' && (glyphs == &ASCII_GLYPHS || wcwidth(character) < 0))
        character = '?';
    int width = wcwidth(character);
    row -= canvas.scroll;
    if (width <= 0 || row < 0 || row >= canvas.height || column < 0 ||
        column + width > canvas.width)
        return hl_max(width, 0);
    cchar_t cell;
    setcchar(&cell, (wchar_t[]){character, 0},
             extra | (colored ? STYLES[style].in_color : STYLES[style].in_monochrome),
             (short)(colored ? style + 1 : 0), NULL);
    (void)mvadd_wch(canvas.top + row, canvas.left + column, &cell);
    return width;
}

static int put(ui_canvas canvas, int row, int column, ui_style style, wchar_t character)
{
    return put_with(canvas, row, column, style, A_NORMAL, character);
}

int ui_draw_text(ui_canvas canvas, int row, int column, ui_style style, const char *format, ...)
{
    char text[UI_LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *at = text; *at;)
        column += put(canvas, row, column, style, (wchar_t)hl_next_character(&at));
    return column;
}

int ui_draw_paragraph(ui_canvas canvas, int row, int column, ui_style style, const char *text)
{
    do {
        int length = ui_wrap_length(text, canvas.width - column);
        ui_draw_text(canvas, row++, column, style, "%.*s", length, text);
        text += length + (text[length] == ' ');
    } while (*text);
    return row;
}

void ui_draw_fill(ui_canvas canvas, int row, ui_style style)
{
    for (int column = 0; column < canvas.width; column++)
        put(canvas, row, column, style, L' ');
}

int ui_draw_heading(ui_canvas canvas, int row, const char *text)
{
    ui_draw_fill(canvas, row, UI_HEADING);
    ui_draw_text(canvas, row, 0, UI_HEADING, "%s", text);
    return row + 1;
}

void ui_draw_rule(ui_canvas canvas, int row, int column)
{
    for (; column < canvas.width; column++)
        put(canvas, row, column, UI_FAINT, glyphs->rule);
}

static int eighths_of(double share, int cells)
{
    return share > 0 ? (int)lround(fmin(share, 1) * cells * EIGHTHS) : 0;
}

void ui_draw_bar(ui_canvas canvas, int row, int column, int width, ui_style style, double share)
{
    int eighths = eighths_of(share, width);
    for (int cell = 0; cell < width; cell++) {
        wchar_t glyph = glyphs->bar[hl_clamp(eighths - cell * EIGHTHS, 0, EIGHTHS)];
        put(canvas, row, column + cell, glyph == glyphs->bar[0] ? UI_FAINT : style, glyph);
    }
}

void ui_draw_labelled_bar(ui_canvas canvas, int row, int column, int width, ui_style style,
                          double share, const char *label)
{
    ui_draw_bar(canvas, row, column, width, style, share);
    int filled_cells = (eighths_of(share, width) + EIGHTHS / 2) / EIGHTHS;
    for (int cell = width - (int)strlen(label); *label; cell++, label++) {
        bool filled = cell < filled_cells;
        put_with(canvas, row, column + cell, filled ? style : UI_VALUE,
                 filled && glyphs == &UNICODE_GLYPHS ? A_REVERSE : A_NORMAL, (unsigned char)*label);
    }
}

void ui_draw_pillar(ui_canvas canvas, int row, int column, int height, ui_style style, double share)
{
    /* A known value always shows, so that zero differs from a gap. */
    int eighths = hl_max(eighths_of(share, height), !isnan(share));
    for (int cell = 0; cell < height; cell++)
        put(canvas, row + height - 1 - cell, column, style,
            glyphs->pillar[hl_clamp(eighths - cell * EIGHTHS, 0, EIGHTHS)]);
}

uint8_t ui_dot(int across, int down)
{
    /* Braille's fourth row was added last, and has the highest bits. */
    return (uint8_t)(1U << (down < 3 ? 3 * across + down : 6 + across));
}

void ui_draw_dots(ui_canvas canvas, int row, int column, ui_style style, uint8_t dots)
{
    static const wchar_t densities[] = L" .:+*####";
    put(canvas, row, column, style,
        glyphs == &UNICODE_GLYPHS && dots ? (wchar_t)(FIRST_BRAILLE + dots)
                                          : densities[__builtin_popcount(dots)]);
}
