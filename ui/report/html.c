#include "ui/report/html.h"

#include <stdarg.h>

enum { MOST_ROWS = 5000, MOST_LIST_ITEMS = 16 };

static const char STYLE[] =
    ":root{color-scheme:light dark}"
    "body{font:15px/1.45 system-ui,sans-serif;max-width:1120px;margin:2em auto;padding:0 1em;"
    "overflow-wrap:anywhere}"
    "h1{margin-bottom:.3em}h2{border-bottom:1px solid #8886;margin-top:1.6em}"
    "strong{display:block;padding:.5em 1em;margin:.6em 0;border-left:4px solid #d55e00;"
    "background:#d55e0022}"
    "figure{display:inline-block;vertical-align:top;width:540px;max-width:100%;margin:.6em 1em "
    ".6em 0}figcaption{font-weight:600}figure span{margin-right:1em;display:inline-block}"
    "figure span svg{width:26px;height:10px;margin-right:4px}"
    "svg text{font-size:12px;fill:currentColor}svg line{stroke:#8884}"
    ".rows{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th,td{padding:.15em .7em;text-align:left;border-bottom:1px solid #8883;overflow-wrap:normal}"
    "dl{columns:19em}dl div{display:flex;gap:1em;justify-content:space-between;"
    "break-inside:avoid;border-bottom:1px solid #8883}dt{opacity:.75;flex:none}dd{margin:0}";

void ui_html_markup(FILE *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(out, format, arguments);
    va_end(arguments);
}

void ui_html_text(FILE *out, const char *text)
{
    while (*text) {
        uint32_t code = hl_next_character(&text);
        if (code > '~' || code == '<' || code == '>' || code == '&' || code == '"' || code == '\'')
            ui_html_markup(out, "&#%u;", code);
        else
            (void)fputc((int)code, out);
    }
}

void ui_html_element(FILE *out, const char *tag, const char *text)
{
    ui_html_markup(out, "<%s>", tag);
    ui_html_text(out, text);
    ui_html_markup(out, "</%s>\n", tag);
}

void ui_html_begin(FILE *out, const char *title)
{
    ui_html_markup(out,
                   "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                   "<meta http-equiv=\"Content-Security-Policy\" "
                   "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
                   "<meta name=\"viewport\" content=\"width=device-width\">\n<style>%s</style>\n",
                   STYLE);
    ui_html_element(out, "title", title);
    ui_html_markup(out, "</head><body>\n");
    ui_html_element(out, "h1", title);
}

void ui_html_end(FILE *out)
{
    ui_html_markup(out, "<p><small>Drawn by harqlink %s.</small></p></body></html>\n", HL_VERSION);
}

static void write_plain(FILE *out, const json_t *value)
{
    if (json_is_string(value))
        ui_html_text(out, json_string_value(value));
    else if (json_is_integer(value))
        ui_html_markup(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        ui_html_markup(out, "%.*g", fabs(json_real_value(value)) < 1e3 ? 4 : 10,
                       json_real_value(value));
    else if (json_is_boolean(value))
        ui_html_text(out, json_is_true(value) ? "yes" : "no");
    else
        ui_html_text(out, "-");
}

void ui_html_value(FILE *out, const json_t *value)
{
    if (!json_is_array(value))
        write_plain(out, value);
    for (size_t index = 0; index < json_array_size(value) && index < MOST_LIST_ITEMS; index++) {
        ui_html_text(out, index ? ", " : "");
        write_plain(out, json_array_get(value, index));
    }
}

void ui_html_pairs(FILE *out, const char *heading, json_t *object)
{
    if (json_object_size(object) == 0)
        return;
    ui_html_element(out, "h2", heading);
    ui_html_markup(out, "<dl>\n");
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        ui_html_markup(out, "<div>");
        ui_html_element(out, "dt", json_object_iter_key(at));
        ui_html_markup(out, "<dd>");
        ui_html_value(out, json_object_iter_value(at));
        ui_html_markup(out, "</dd></div>");
    }
    ui_html_markup(out, "</dl>\n");
}

void ui_html_table(FILE *out, const ui_html_column *columns, const json_t *rows)
{
    size_t count = json_array_size(rows);
    if (count == 0)
        return;
    ui_html_markup(out, "<div class=\"rows\"><table><tr>");
    for (const ui_html_column *column = columns; column->key; column++)
        ui_html_element(out, "th", column->heading);
    for (size_t row = 0; row < count && row < MOST_ROWS; row++) {
        ui_html_markup(out, "</tr>\n<tr>");
        for (const ui_html_column *column = columns; column->key; column++) {
            ui_html_markup(out, "<td>");
            ui_html_value(out, json_object_get(json_array_get(rows, row), column->key));
            ui_html_markup(out, "</td>");
        }
    }
    ui_html_markup(out, "</tr></table></div>\n");
    if (count > MOST_ROWS)
        ui_html_markup(out, "<p>%zu more rows are left out.</p>\n", count - MOST_ROWS);
}
