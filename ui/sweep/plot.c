/* Writes the gnuplot script that draws a sweep's results. */
#include <string.h>

#include "ui/sweep/formats.h"
#include "phy/base/decimal.h"

enum { PANEL_WIDTH = 440, PANEL_HEIGHT = 320, LONE_PANEL_WIDTH = 760, LONE_PANEL_HEIGHT = 460 };
enum {
    KEY_LINE_HEIGHT = 18,
    KEY_CHARACTER_WIDTH = 8,
    KEY_SAMPLE_WIDTH = 70,
    MAX_PANEL_COLUMNS = 4
};
enum { NAME_SIZE = HL_VARIANT_LABEL_SIZE + 2 * HL_SCHEME_NAME_SIZE };

/* Okabe and Ito's colours, which the colour-blind can tell apart. */
static const char *const colours[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                      "#E69F00", "#56B4E9", "#000000", "#999999"};
static const int markers[] = {7, 5, 9, 13, 11, 6, 4};

/*
 * Panels share their lines, and one key below names them. A line is a curve and a transmission. In
 * a plot of gains there is one panel, and a line runs through the values of the last varied key.
 */
typedef struct {
    FILE *stream;
    const hl_sweep_results *results;
    const hl_study *study;
    hl_curves curves;
    hl_plot_kind kind;
    int variant_curves, transmissions;
    int panel_count, line_count;
    int x_count; /* of a line of gains */
} plot;

/* Within single quotes gnuplot substitutes nothing. */
static void put_quoted(FILE *stream, const char *text)
{
    (void)fputc('\'', stream);
    for (; *text; text++) {
        if (*text == '\'')
            (void)fputc('\'', stream);
        (void)fputc(*text, stream);
    }
    (void)fputc('\'', stream);
}

static const hl_curve *curve_at(const plot *figure, int variant, int index)
{
    int at = variant * figure->variant_curves + index;
    return at < figure->curves.count ? &figure->curves.curves[at] : NULL;
}

static int baseline_count(const plot *figure)
{
    int count = 0;
    for (int index = 0; index < figure->variant_curves; index++)
        count += curve_at(figure, 0, index)->baseline == curve_at(figure, 0, index);
    return count;
}

typedef struct {
    int curve, number; /* the curve is counted within its variant */
    int first_variant; /* of a line of gains */
} line;

static bool shows_distribution(const plot *figure)
{
    return figure->kind == HL_PLOT_DISTRIBUTION || figure->kind == HL_PLOT_INCREMENT;
}

/* The first transmission has no increment. */
static int first_number(const plot *figure)
{
    return figure->kind == HL_PLOT_INCREMENT;
}

static line line_at(const plot *figure, int index)
{
    if (figure->kind == HL_PLOT_GAIN) {
        int compared = hl_max(figure->variant_curves - baseline_count(figure), 1);
        return (line){.curve = baseline_count(figure) + index % compared,
                      .first_variant = index / compared * figure->x_count};
    }
    if (figure->kind == HL_PLOT_THROUGHPUT)
        return (line){.curve = index, .number = figure->transmissions - 1};
    int shown = figure->transmissions - first_number(figure);
    return (line){.curve = index / shown, .number = first_number(figure) + index % shown};
}

/* Such a sweep sends no blocks, so it has no scheme, receiver or transmissions to name. */
static bool counts_answers(const plot *figure)
{
    for (int key = 0; key < figure->study->key_count; key++)
        if (!strcmp(figure->study->keys[key].name, "answers"))
            return true;
    return json_object_get(figure->results->settings, "answers") != NULL;
}

static void name_line(const plot *figure, line shown, char name[NAME_SIZE])
{
    const hl_sweep_point *point = curve_at(figure, 0, shown.curve)->points[0];
    char more[HL_VARIANT_LABEL_SIZE] = "";
    if (counts_answers(figure)) {
        (void)snprintf(name, NAME_SIZE, "ACK tiles");
        return;
    }
    if (figure->kind == HL_PLOT_GAIN)
        hl_variant_label(figure->study, shown.first_variant, figure->study->key_count - 1, more);
    else if (figure->kind != HL_PLOT_THROUGHPUT)
        (void)snprintf(more, sizeof more, "tx %d", shown.number + 1);
    (void)snprintf(name, NAME_SIZE, "%s, %s%s%s", point->scheme, hl_receiver_name(point->receiver),
                   *more ? ", " : "", more);
}

static void put_style(const plot *figure, int index, bool with_markers)
{
    static const char *const dashes[] = {"1", "(8,4)", "(2,4)", "(8,4,2,4)"};
    line shown = line_at(figure, index);
    bool of_gains = figure->kind == HL_PLOT_GAIN;
    int hue = of_gains ? index : shown.curve;
    int before_last = of_gains ? 0 : figure->transmissions - 1 - shown.number;
    (void)fprintf(figure->stream, " linecolor rgb '%s' dashtype %s linewidth %g",
                  colours[hue % HL_COUNT(colours)], dashes[before_last % HL_COUNT(dashes)],
                  before_last ? 1.2 : 2);
    if (with_markers)
        (void)fprintf(figure->stream, " pointtype %d pointsize %g",
                      markers[hue % HL_COUNT(markers)], before_last ? 0.3 : 0.5);
}

/* An unknown value leaves a gap in the line. gnuplot's real() cannot read 5e-05 without a point. */
static void put_sample(FILE *stream, double x, hl_interval y)
{
    if (isnan(y.value))
        (void)fprintf(stream, "%#g NaN NaN NaN\n", x);
    else
        (void)fprintf(stream, "%#g %#g %#g %#g\n", x, y.value, isnan(y.low) ? y.value : y.low,
                      isnan(y.high) ? y.value : y.high);
}

static hl_interval exactly(double value)
{
    return (hl_interval){value, value, value};
}

static hl_interval value_at(const plot *figure, const hl_counts *counts, int number)
{
    if (figure->kind == HL_PLOT_THROUGHPUT)
        return exactly(hl_counts_throughput(counts, counts->transmission_count - 1));
    if (number >= counts->transmission_count)
        return exactly(NAN);
    if (figure->kind == HL_PLOT_SINR)
        return exactly(hl_counts_sinr(counts, number).sinr_db);
    hl_interval rate = hl_counts_error_rate(counts, number, figure->study->metric);
    return rate.value > 0 ? rate : exactly(NAN);
}

/* The middle one of the SNRs that the variant's first curve has. */
static int middle_point(const plot *figure, int variant)
{
    return (curve_at(figure, variant, 0)->point_count - 1) / 2;
}

static void put_distribution(const plot *figure, const hl_curve *curve, int at, int number)
{
    if (at >= curve->point_count)
        return;
    const hl_counts *counts = &curve->points[at]->counts;
    const hl_transmission_counts *sums = &counts->transmissions[number];
    bool of_increments = figure->kind == HL_PLOT_INCREMENT;
    if (of_increments && !hl_counts_have_increments(counts, number))
        return;
    const int64_t *bins = of_increments ? sums->increment_bins : sums->sinr_bins;
    double all = (double)sums->sent * counts->streams;
    double below = 0;
    for (int bin = 0; bin < HL_SINR_BINS && below < all; bin++) {
        if (below == 0 && bins[bin] > 0)
            put_sample(figure->stream, hl_sinr_bin_edge_db(bin), exactly(0));
        below += (double)bins[bin];
        if (below > 0)
            put_sample(figure->stream, hl_sinr_bin_edge_db(bin + 1), exactly(below / all));
    }
}

static const hl_varied_key *x_key(const plot *figure)
{
    return &figure->study->keys[figure->study->key_count - 1];
}

static double x_value(const plot *figure, int index)
{
    return hl_read_number(x_key(figure)->values[index], '\0');
}

static bool x_is_numeric(const plot *figure)
{
    for (int index = 0; index < figure->x_count; index++)
        if (!isfinite(x_value(figure, index)))
            return false;
    return true;
}

static void put_gains(const plot *figure, line shown)
{
    for (int index = 0; index < figure->x_count; index++) {
        const hl_curve *curve = curve_at(figure, shown.first_variant + index, shown.curve);
        if (!curve)
            return;
        hl_crossing crossing = hl_curve_crossing(curve, hl_curve_transmissions(curve) - 1,
                                                 figure->study->metric, figure->study->targets[0]);
        put_sample(figure->stream, x_is_numeric(figure) ? x_value(figure, index) : index,
                   crossing.gain_db);
    }
}

static void put_data(const plot *figure, int panel, int index)
{
    line shown = line_at(figure, index);
    const hl_curve *curve = curve_at(figure, panel, shown.curve);
    (void)fprintf(figure->stream, "$panel%d_line%d << END\nNaN NaN NaN NaN\n", panel, index);
    if (figure->kind == HL_PLOT_GAIN)
        put_gains(figure, shown);
    else if (shows_distribution(figure))
        put_distribution(figure, curve, middle_point(figure, panel), shown.number);
    else
        for (int at = 0; at < curve->point_count; at++)
            put_sample(figure->stream, curve->points[at]->snr_db,
                       value_at(figure, &curve->points[at]->counts, shown.number));
    (void)fputs("END\n", figure->stream);
}

static void put_gain_axes(const plot *figure)
{
    FILE *stream = figure->stream;
    (void)fprintf(stream, "set ylabel 'Gain over the first scheme at %s %g (dB)'\nset xlabel ",
                  figure->study->metric == HL_METRIC_BER ? "BER" : "BLER",
                  figure->study->targets[0]);
    put_quoted(stream, x_key(figure)->name);
    (void)fputs("\nset xzeroaxis linetype -1\n", stream);
    if (x_is_numeric(figure))
        return;
    (void)fprintf(stream, "set xrange [-0.5:%d.5]\nset xtics (", figure->x_count - 1);
    for (int index = 0; index < figure->x_count; index++) {
        put_quoted(stream, x_key(figure)->values[index]);
        (void)fprintf(stream, " %d%s", index, index + 1 < figure->x_count ? ", " : ")\n");
    }
}

static void put_axes(const plot *figure)
{
    static const char *const y_labels[] = {
        [HL_PLOT_THROUGHPUT] = "Throughput (bit/subcarrier)",
        [HL_PLOT_SINR] = "Measured SINR (dB)",
        [HL_PLOT_DISTRIBUTION] = "Share of blocks below",
        [HL_PLOT_INCREMENT] = "Share of blocks below",
    };
    FILE *stream = figure->stream;
    if (figure->kind == HL_PLOT_GAIN) {
        put_gain_axes(figure);
        return;
    }
    (void)fprintf(stream, "set xlabel '%s (dB)'\n",
                  figure->kind == HL_PLOT_DISTRIBUTION ? "Measured SINR"
                  : figure->kind == HL_PLOT_INCREMENT  ? "SINR over that of tx 1"
                                                       : "SNR");
    if (figure->kind == HL_PLOT_ERRORS)
        (void)fprintf(stream, "set ylabel '%s error rate'\nset logscale y\nset format y '%%g'\n",
                      counts_answers(figure)                   ? "Answer"
                      : figure->study->metric == HL_METRIC_BER ? "Bit"
                                                               : "Block");
    else
        (void)fprintf(stream, "set ylabel '%s'\n", y_labels[figure->kind]);
}

/* Widens gnuplot's variables left, right, bottom and top to take in a panel's values. */
static void put_scan(const plot *figure, int panel)
{
    for (int index = 0; index < figure->line_count; index++)
        (void)fprintf(figure->stream,
                      "do for [row = 2:|$panel%d_line%d|] { cell = $panel%d_line%d[row]\n"
                      "x = real(word(cell, 1)); left = min(left, x); right = max(right, x)\n"
                      "if (word(cell, 2) ne 'NaN') { bottom = min(bottom, real(word(cell, %d)))\n"
                      "top = max(top, real(word(cell, 4))) } }\n",
                      panel, index, panel, index, figure->kind == HL_PLOT_ERRORS ? 2 : 3);
}

/* All panels share one vertical range, so that they can be compared by eye. */
static void put_y_range(const plot *figure)
{
    FILE *stream = figure->stream;
    (void)fputs("left = bottom = 1e9; right = top = -1e9\n", stream);
    for (int panel = 0; panel < figure->panel_count; panel++)
        put_scan(figure, panel);
    (void)fputs("if (bottom > top) { bottom = top = 1 }\n", stream);
    if (figure->kind == HL_PLOT_ERRORS)
        (void)fputs("set yrange [10.0 ** floor(log10(bottom / 1.01)):1.1]\n", stream);
    else
        (void)fputs("set yrange [min(bottom * 1.05, 0):max(top * 1.05, 0.1)]\n", stream);
}

/* Left to itself, gnuplot gives up on a panel with no values, and warns of a single SNR. */
static void put_x_range(const plot *figure, int panel)
{
    (void)fputs("left = 1e9; right = -1e9\n", figure->stream);
    put_scan(figure, panel);
    (void)fputs("if (left > right) { left = right = 0 }\n"
                "margin = right > left ? (right - left) / 40 : 1\n"
                "set xrange [left - margin:right + margin]\n",
                figure->stream);
}

static void put_panel(const plot *figure, int panel)
{
    FILE *stream = figure->stream;
    char label[HL_VARIANT_LABEL_SIZE] = "";
    if (figure->kind != HL_PLOT_GAIN)
        hl_variant_label(figure->study, panel, figure->study->key_count, label);
    if (figure->kind != HL_PLOT_GAIN || x_is_numeric(figure))
        put_x_range(figure, panel);
    (void)fputs("set title ", stream);
    put_quoted(stream, label);
    if (shows_distribution(figure))
        (void)fprintf(stream, ".' SNR %g dB'",
                      curve_at(figure, panel, 0)->points[middle_point(figure, panel)]->snr_db);
    bool with_markers = !shows_distribution(figure);
    bool with_bars = figure->kind == HL_PLOT_GAIN || figure->kind == HL_PLOT_ERRORS;
    for (int index = 0; index < figure->line_count; index++) {
        char name[NAME_SIZE];
        name_line(figure, line_at(figure, index), name);
        (void)fprintf(stream, "%s$panel%d_line%d using 1:2 with %s", index ? ", " : "\nplot ",
                      panel, index, with_markers ? "linespoints" : "lines");
        put_style(figure, index, with_markers);
        (void)fputs(" title ", stream);
        put_quoted(stream, panel == 0 ? name : "");
        if (!with_bars)
            continue;
        (void)fputs(", '' using 1:3:(0):($4 - $3) with vectors nohead", stream);
        put_style(figure, index, false);
        (void)fputs(" notitle", stream);
    }
    (void)fputs("\nunset key\n", stream);
}

static int panel_columns(const plot *figure)
{
    int last_values = figure->study->key_count ? x_key(figure)->value_count : 1;
    return hl_clamp(figure->panel_count, 1, last_values <= MAX_PANEL_COLUMNS ? last_values : 3);
}

static void put_figure(const plot *figure)
{
    FILE *stream = figure->stream;
    int columns = panel_columns(figure);
    int rows = hl_divide_up(figure->panel_count, columns);
    int width = columns == 1 ? LONE_PANEL_WIDTH : columns * PANEL_WIDTH;
    int panel_height = columns == 1 ? LONE_PANEL_HEIGHT : PANEL_HEIGHT;
    int entry_width = KEY_SAMPLE_WIDTH;
    for (int index = 0; index < figure->line_count; index++) {
        char name[NAME_SIZE];
        name_line(figure, line_at(figure, index), name);
        entry_width =
            hl_max(entry_width, KEY_SAMPLE_WIDTH + KEY_CHARACTER_WIDTH * (int)strlen(name));
    }
    int key_rows = hl_divide_up(figure->line_count, hl_max(width / entry_width, 1));
    int key_height = (key_rows + 1) * KEY_LINE_HEIGHT;
    double height = rows * panel_height + key_height;
    (void)fprintf(stream,
                  "set encoding utf8\n"
                  "set terminal svg size %d,%g noenhanced font 'sans-serif,12' background 'white'\n"
                  "min(a, b) = a < b ? a : b\nmax(a, b) = a > b ? a : b\n"
                  "set grid linecolor rgb '#cccccc' dashtype 1\nset clip two\n"
                  "set key at screen 0.5, screen %g center top vertical maxrows %d Left reverse\n",
                  width, height, (key_height - KEY_LINE_HEIGHT / 2.0) / height, key_rows);
    put_axes(figure);
    for (int panel = 0; panel < figure->panel_count; panel++)
        for (int index = 0; index < figure->line_count; index++)
            put_data(figure, panel, index);
    put_y_range(figure);
    (void)fprintf(stream, "set multiplot\nset size %g,%g\n", 1.0 / columns, panel_height / height);
    for (int panel = 0; panel < figure->panel_count; panel++) {
        int row = panel / columns;
        (void)fprintf(stream, "set origin %g,%g\n", (double)(panel % columns) / columns,
                      1 - (row + 1) * panel_height / height);
        put_panel(figure, panel);
    }
    (void)fputs("unset multiplot\n", stream);
}

static bool arrange(plot *figure, hl_error *error)
{
    for (int index = 0; index < figure->curves.count; index++) {
        const hl_curve *curve = &figure->curves.curves[index];
        figure->variant_curves += curve->points[0]->variant == 0;
        figure->transmissions = hl_max(figure->transmissions, hl_curve_transmissions(curve));
    }
    if (figure->variant_curves == 0)
        return hl_fail(error, "there is no finished point to plot");
    if (figure->transmissions <= first_number(figure))
        return hl_refuse(error, "--plot-of increment needs a retransmission; raise --max-tx");
    figure->panel_count = figure->curves.count / figure->variant_curves;
    figure->line_count =
        figure->variant_curves *
        (figure->kind == HL_PLOT_THROUGHPUT ? 1 : figure->transmissions - first_number(figure));
    if (figure->kind != HL_PLOT_GAIN)
        return true;
    if (!ui_sweep_check_plot(figure->results, figure->kind, error))
        return false;
    figure->panel_count = 1;
    figure->x_count = x_key(figure)->value_count;
    figure->line_count = (figure->variant_curves - baseline_count(figure)) *
                         (figure->study->variant_count / figure->x_count);
    return true;
}

bool ui_sweep_check_plot(const hl_sweep_results *results, hl_plot_kind kind, hl_error *error)
{
    const char *schemes = json_string_value(json_object_get(results->settings, "scheme"));
    return kind != HL_PLOT_GAIN ||
           (results->study.key_count > 0 && schemes && strchr(schemes, ',')) ||
           hl_refuse(error, "--plot-of gain needs two schemes and something to plot against, such "
                            "as --scheme chase,stc --vary gap-ms=1,2,5");
}

bool ui_sweep_write_plot_script(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                                hl_error *error)
{
    plot figure = {.stream = stream, .results = results, .study = &results->study, .kind = kind};
    bool good = hl_curves_init(&figure.curves, results, error) && arrange(&figure, error);
    if (good)
        put_figure(&figure);
    hl_curves_release(&figure.curves);
    return good;
}
