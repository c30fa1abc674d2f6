/* The received spectrum over the whole sample rate, with the channel's edges marked. */
#include "ui/dashboard/view.h"

#include <string.h>

enum { AXIS_WIDTH = 5, ROWS_A_LABEL = 3 };

#define SCALE_STEP_DB 10.0
#define LEAST_RANGE_DB 30.0
#define MOST_RANGE_DB 100.0
#define FLOOR_MARGIN_DB 2.0 /* This keeps the noise floor off the bottom line. */

typedef struct {
    double low_db, high_db;
} scale;

static scale choose_scale(const hl_spectrum *spectrum)
{
    /* GCC 12 for aarch64 crashes on a loop that widens floats to find their extremes. */
    float least_db = INFINITY;
    float most_db = -INFINITY;
    for (int bin = 0; bin < HL_SPECTRUM_BINS; bin++) {
        least_db = fminf(least_db, spectrum->level_dbfs[bin]);
        most_db = fmaxf(most_db, spectrum->level_dbfs[bin]);
    }
    double high_db = SCALE_STEP_DB * ceil((double)most_db / SCALE_STEP_DB);
    double low_db = SCALE_STEP_DB * floor(((double)least_db - FLOOR_MARGIN_DB) / SCALE_STEP_DB);
    return (scale){fmax(fmin(low_db, high_db - LEAST_RANGE_DB), high_db - MOST_RANGE_DB), high_db};
}

/* A column shows its strongest bin, so that a spur keeps its level on a narrow screen. */
static double column_level_db(const hl_spectrum *spectrum, int column, int width)
{
    int first = hl_min(hl_divide_up(column * HL_SPECTRUM_BINS, width), HL_SPECTRUM_BINS - 1);
    int end = hl_divide_up((column + 1) * HL_SPECTRUM_BINS, width);
    float level_db = spectrum->level_dbfs[first];
    for (int bin = first + 1; bin < end; bin++)
        level_db = fmaxf(level_db, spectrum->level_dbfs[bin]);
    return level_db;
}

/* The top and bottom labels are the ends of the scale; any other is the middle of its row. */
static void draw_levels(scale levels, ui_canvas canvas, int row, int height)
{
    double row_db = (levels.high_db - levels.low_db) / height;
    ui_draw_text(canvas, row, 0, UI_FAINT, "%4.0f", levels.high_db + 0.0);
    for (int down = ROWS_A_LABEL; down < height - 2; down += ROWS_A_LABEL)
        ui_draw_text(canvas, row + down, 0, UI_FAINT, "%4.0f",
                     levels.high_db - (down + 0.5) * row_db);
    ui_draw_text(canvas, row + height - 1, 0, UI_FAINT, "%4.0f", levels.low_db);
}

static void draw_frequencies(double edge_mhz, int edge, ui_canvas plot, int row)
{
    const ui_word upper = ui_format("channel edge %+g MHz |", edge_mhz);
    ui_draw_text(plot, row, edge, UI_WARNING, "| %+g MHz", -edge_mhz);
    ui_draw_text(plot, row, plot.width / 2, UI_FAINT, "0");
    ui_draw_text(plot, row, plot.width - edge - (int)strlen(upper.text), UI_WARNING, "%s",
                 upper.text);
}

int ui_draw_spectrum(const hl_spectrum *spectrum, double channel_mhz, ui_canvas canvas, int row,
                     int height)
{
    if (spectrum->sample_rate_hz == 0) {
        ui_draw_rule(canvas, row, ui_draw_text(canvas, row, 0, UI_LABEL, "Spectrum "));
        ui_draw_text(canvas, row + height / 2, AXIS_WIDTH, UI_FAINT, "No samples yet.");
        return row + height;
    }
    ui_draw_rule(canvas, row,
                 ui_draw_text(canvas, row, 0, UI_LABEL,
                              "Spectrum of %g MHz, dBFS in %.0f kHz; total %s dBFS ",
                              spectrum->sample_rate_hz / 1e6, spectrum->resolution_hz / 1e3,
                              ui_fixed(spectrum->power_dbfs, 1).text));
    int rows = height - 2;
    scale levels = choose_scale(spectrum);
    draw_levels(levels, canvas, row + 1, rows);
    ui_canvas plot = ui_canvas_columns(canvas, AXIS_WIDTH, canvas.width - AXIS_WIDTH);
    int edge = (int)(plot.width * (1 - 1e6 * channel_mhz / spectrum->sample_rate_hz) / 2);
    for (int column = 0; column < plot.width; column++) {
        double share = (column_level_db(spectrum, column, plot.width) - levels.low_db) /
                       (levels.high_db - levels.low_db);
        int inside = hl_min(column, plot.width - 1 - column) - edge;
        ui_draw_pillar(plot, row + 1, column, rows, inside > 0 ? UI_SIGNAL : UI_WARNING, share);
        for (int down = 0; inside == 0 && down < rows - fmax(ceil(share * rows), 1); down++)
            ui_draw_text(plot, row + 1 + down, column, UI_WARNING, "|");
    }
    draw_frequencies(channel_mhz / 2, edge, plot, row + height - 1);
    return row + height;
}
