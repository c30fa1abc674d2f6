/* Line charts as inline SVG. */
#include "ui/report/html.h"

enum { WIDTH = 540, HEIGHT = 300, LEFT = 62, RIGHT = 526, TOP = 10, BOTTOM = 258 };
enum { MOST_TICKS = 7, MOST_MARKED_POINTS = 80 };

#define LARGEST_VALUE 1e15
#define LEAST_SPAN 1e-6

/* Okabe and Ito's colours stay distinct for colour-blind readers. */
static const char *const COLORS[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                     "#e69f00", "#56b4e9", "#888888"};
static const char *const DASHES[] = {"none", "7 3", "2 3", "9 3 2 3"};

typedef struct {
    double low, high, step;
} axis;

void ui_chart_add(ui_chart *chart, const char *curve, double x, double y)
{
    if (!(fabs(x) < LARGEST_VALUE))
        return;
    if (!chart->curves)
        chart->curves = json_object();
    if (!json_object_get(chart->curves, curve))
        json_object_set_new_nocheck(chart->curves, curve, json_array());
    y = chart->logarithmic ? log10(y) : y;
    json_array_append_new(
        json_object_get(chart->curves, curve),
        json_pack("[fo]", x, fabs(y) < LARGEST_VALUE ? json_real(y) : json_null()));
}

static double coordinate(const json_t *points, size_t index, size_t which)
{
    const json_t *value = json_array_get(json_array_get(points, index), which);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* The axis has a step of NAN if no point has that coordinate. */
static axis fit_axis(json_t *curves, size_t which, bool from_zero, bool whole)
{
    double low = NAN;
    double high = NAN;
    for (void *at = json_object_iter(curves); at; at = json_object_iter_next(curves, at)) {
        const json_t *points = json_object_iter_value(at);
        for (size_t index = 0; index < json_array_size(points); index++) {
            low = fmin(low, coordinate(points, index, which));
            high = fmax(high, coordinate(points, index, which));
        }
    }
    if (isnan(low))
        return (axis){.step = NAN};
    low = from_zero ? fmin(low, 0) : low;
    if (high - low < LEAST_SPAN * fmax(1, fabs(high)))
        high = low + fmax(1, fabs(low) / 10);
    double least_step = fmax((high - low) / MOST_TICKS, whole);
    double step = pow(10, floor(log10(least_step)));
    static const double factors[] = {2, 2.5, 2};
    for (int i = 0; i < HL_COUNT(factors) && step < least_step; i++)
        step *= factors[i];
    return (axis){step * floor(low / step), step * ceil(high / step), step};
}

static double place(axis along, double value, int from, int to)
{
    return from + (value - along.low) / (along.high - along.low) * (to - from);
}

static int tick_count(axis along)
{
    return (int)lround((along.high - along.low) / along.step) + 1;
}

static double tick_value(axis along, int tick)
{
    return along.step * (round(along.low / along.step) + tick);
}

static void draw_axes(const ui_chart *chart, axis x, axis y, FILE *out)
{
    for (int tick = 0; tick < tick_count(x); tick++) {
        double at = place(x, tick_value(x, tick), LEFT, RIGHT);
        ui_html_markup(out,
                       "<line x1=\"%.1f\" x2=\"%.1f\" y1=\"%d\" y2=\"%d\"/>"
                       "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%g</text>\n",
                       at, at, TOP, BOTTOM, at, BOTTOM + 16, tick_value(x, tick));
    }
    for (int tick = 0; tick < tick_count(y); tick++) {
        double value = tick_value(y, tick);
        double at = place(y, value, BOTTOM, TOP);
        ui_html_markup(out,
                       "<line x1=\"%d\" x2=\"%d\" y1=\"%.1f\" y2=\"%.1f\"/>"
                       "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%g</text>\n",
                       LEFT, RIGHT, at, at, LEFT - 6, at + 4,
                       chart->logarithmic ? pow(10, value) : value);
    }
    ui_html_markup(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">", (LEFT + RIGHT) / 2,
                   HEIGHT - 6);
    ui_html_text(out, chart->x_label);
    ui_html_markup(out,
                   "</text><text transform=\"translate(12 %d) rotate(-90)\" "
                   "text-anchor=\"middle\">",
                   (TOP + BOTTOM) / 2);
    ui_html_text(out, chart->y_label);
    ui_html_markup(out, "</text>\n");
}

static void begin_path(FILE *out, int curve)
{
    ui_html_markup(out,
                   "<path fill=\"none\" stroke-width=\"2\" stroke=\"%s\" "
                   "stroke-dasharray=\"%s\" d=\"",
                   COLORS[curve % HL_COUNT(COLORS)],
                   DASHES[curve / HL_COUNT(COLORS) % HL_COUNT(DASHES)]);
}

static void draw_curve(const json_t *points, int curve, axis x, axis y, FILE *out)
{
    size_t count = json_array_size(points);
    bool joined = false;
    begin_path(out, curve);
    for (size_t index = 0; index < count; index++) {
        double value = coordinate(points, index, 1);
        if (!isnan(value))
            ui_html_markup(out, "%c%.1f %.1f", joined ? 'L' : 'M',
                           place(x, coordinate(points, index, 0), LEFT, RIGHT),
                           place(y, value, BOTTOM, TOP));
        joined = !isnan(value);
    }
    ui_html_markup(out, "\"/>\n");
    for (size_t index = 0; index < count && count <= MOST_MARKED_POINTS; index++)
        if (!isnan(coordinate(points, index, 1)))
            ui_html_markup(out, "<circle r=\"3\" fill=\"%s\" cx=\"%.1f\" cy=\"%.1f\"/>",
                           COLORS[curve % HL_COUNT(COLORS)],
                           place(x, coordinate(points, index, 0), LEFT, RIGHT),
                           place(y, coordinate(points, index, 1), BOTTOM, TOP));
}

static void draw_figure(const ui_chart *chart, axis x, axis y, FILE *out)
{
    json_t *curves = chart->curves;
    ui_html_markup(out, "<figure>");
    ui_html_element(out, "figcaption", chart->title);
    ui_html_markup(out, "<svg role=\"img\" viewBox=\"0 0 %d %d\">\n", WIDTH, HEIGHT);
    draw_axes(chart, x, y, out);
    int curve = 0;
    for (void *at = json_object_iter(curves); at; at = json_object_iter_next(curves, at))
        draw_curve(json_object_iter_value(at), curve++, x, y, out);
    ui_html_markup(out, "</svg>\n");
    curve = 0;
    for (void *at = json_object_iter(curves); at; at = json_object_iter_next(curves, at)) {
        ui_html_markup(out, "<span><svg>");
        begin_path(out, curve++);
        ui_html_markup(out, "M0 5H26\"/></svg>");
        ui_html_text(out, json_object_iter_key(at));
        ui_html_markup(out, "</span>");
    }
    ui_html_markup(out, "</figure>");
}

void ui_chart_finish(ui_chart *chart, FILE *out)
{
    axis x = fit_axis(chart->curves, 0, false, chart->whole_x);
    axis y = fit_axis(chart->curves, 1, chart->from_zero, chart->logarithmic);
    if (!isnan(y.step))
        draw_figure(chart, x, y, out);
    json_decref(chart->curves);
    chart->curves = NULL;
}
