/* Writes the parts of an HTML page. Texts and values are untrusted, so they are escaped. */
#ifndef UI_REPORT_HTML_H
#define UI_REPORT_HTML_H

#include "ui/base/json.h"

void ui_html_begin(FILE *out, const char *title);
void ui_html_end(FILE *out);

/* For trusted markup only: neither the format nor its arguments are escaped. */
void ui_html_markup(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

void ui_html_text(FILE *out, const char *text);
void ui_html_element(FILE *out, const char *tag, const char *text);
void ui_html_value(FILE *out, const json_t *value);

/* A heading and a list of the object's plain values; nothing if it has none. */
void ui_html_pairs(FILE *out, const char *heading, json_t *object);

typedef struct {
    const char *key, *heading;
} ui_html_column;

/* A row for each object of the array. The columns end with a NULL key. */
void ui_html_table(FILE *out, const ui_html_column *columns, const json_t *rows);

typedef struct {
    const char *title, *x_label, *y_label;
    bool logarithmic, from_zero, whole_x;
    json_t *curves; /* each name has an array of [x, y]; start it NULL */
} ui_chart;

/* A `y` that cannot be drawn leaves a gap. */
void ui_chart_add(ui_chart *chart, const char *curve, double x, double y);

/* Writes an SVG figure unless there is nothing to draw, and releases the curves. */
void ui_chart_finish(ui_chart *chart, FILE *out);

#endif
