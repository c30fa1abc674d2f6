/* The received spectrum, the constellation after each transmission, and the SINR across the band.
 */
#include "ui/dashboard/view.h"

enum {
    GAP = 2,
    AXIS_WIDTH = 4,
    DOTS_A_POINT = 5, /* more points would fill a small plot */
    LEAST_SIDE = 5,
    MOST_SIDE = 24, /* in rows; a square has twice as many columns */
    LEAST_SINR_WIDTH = 28,
    LEAST_SPECTRUM_HEIGHT = 6,
    MOST_SPECTRUM_HEIGHT = 26,
};

#define REACH 1.6F /* of the axes, where symbols have unit power */
#define SCALE_STEP_DB 5.0

static void draw_constellation(const float complex *points, int count, ui_canvas canvas, int row,
                               int side)
{
    uint8_t dots[MOST_SIDE][2 * MOST_SIDE] = {{0}};
    int size = side * UI_DOTS_DOWN;
    count = hl_min(count, size * size / DOTS_A_POINT);
    for (int index = 0; index < count; index++) {
        float across = (REACH + crealf(points[index])) / (2 * REACH) * (float)size;
        float down = (REACH - cimagf(points[index])) / (2 * REACH) * (float)size;
        if (across >= 0 && across < (float)size && down >= 0 && down < (float)size)
            dots[(int)down / UI_DOTS_DOWN][(int)across / UI_DOTS_ACROSS] |=
                ui_dot((int)across % UI_DOTS_ACROSS, (int)down % UI_DOTS_DOWN);
    }
    for (int down = 0; down < side; down++)
        for (int across = 0; across < 2 * side; across++)
            ui_draw_dots(canvas, row + down, across, UI_GOOD, dots[down][across]);
}

typedef struct {
    int count, across, pitch, side;
} panel_grid;

static panel_grid arrange_constellations(const ui_view *view, int width, int height)
{
    int count = 2;
    for (int index = count; index < HL_MAX_TRANSMISSIONS; index++)
        if (view->scope.point_count[index] > 0)
            count = index + 1;
    count = hl_min(count, view->air.max_transmissions);
    int across = hl_clamp((width + GAP) / (2 * LEAST_SIDE + GAP), 1, count);
    int pitch = (width + GAP) / across;
    return (panel_grid){count, across, pitch,
                        hl_clamp(hl_min((pitch - GAP) / 2, height - 1), LEAST_SIDE, MOST_SIDE)};
}

static int draw_constellations(const hl_scope *scope, panel_grid grid, ui_canvas canvas, int top)
{
    int side = grid.side;
    for (int index = 0; index < grid.count; index++) {
        ui_canvas panel =
            ui_canvas_columns(canvas, index % grid.across * grid.pitch, grid.pitch - GAP);
        int row = top + index / grid.across * (side + 1);
        ui_draw_rule(panel, row, ui_draw_text(panel, row, 0, UI_LABEL, "After Tx %d ", index + 1));
        ui_canvas square = ui_canvas_columns(panel, panel.width / 2 - side, 2 * side);
        if (scope->point_count[index] == 0)
            ui_draw_text(square, row + side / 2, side - 4, UI_FAINT, "none yet");
        else
            draw_constellation(scope->points[index], scope->point_count[index], square, row + 1,
                               side);
    }
    return top + hl_divide_up(grid.count, grid.across) * (side + 1);
}

static double mean_of(const float *values, int count)
{
    double sum = 0;
    int known = 0;
    for (int index = 0; index < count; index++) {
        sum += isfinite(values[index]) ? (double)values[index] : 0;
        known += isfinite(values[index]) != 0;
    }
    return known ? sum / known : NAN;
}

static void draw_sinr(const float *values_db, int count, ui_canvas canvas, int row, int height)
{
    double low_db = 0;
    double high_db = SCALE_STEP_DB;
    for (int index = 0; index < count; index++) {
        if (isfinite(values_db[index])) {
            low_db = fmin(low_db, values_db[index]);
            high_db = fmax(high_db, values_db[index]);
        }
    }
    low_db = SCALE_STEP_DB * floor(low_db / SCALE_STEP_DB);
    high_db = SCALE_STEP_DB * ceil(high_db / SCALE_STEP_DB);
    ui_draw_text(canvas, row, 0, UI_FAINT, "%3s", ui_fixed(high_db, 0).text);
    ui_draw_text(canvas, row + height - 2, 0, UI_FAINT, "%3s", ui_fixed(low_db, 0).text);
    int width = canvas.width - AXIS_WIDTH;
    for (int column = 0; column < width; column++) {
        int first = column * count / width;
        double value_db =
            mean_of(values_db + first, hl_max((column + 1) * count / width - first, 1));
        ui_draw_pillar(canvas, row, AXIS_WIDTH + column, height - 1, UI_WARNING,
                       (value_db - low_db) / (high_db - low_db));
    }
    ui_draw_text(canvas, row + height - 1, AXIS_WIDTH, UI_FAINT, "lowest%*s", width - 6,
                 "highest frequency");
}

int ui_draw_signal_page(const ui_view *view, ui_canvas canvas)
{
    const hl_scope *scope = &view->scope;
    int row = ui_draw_impairments(&view->status.link, canvas, 0);
    int room = canvas.height - row;
    int left_width = canvas.width - hl_max(canvas.width / 4, LEAST_SINR_WIDTH) - GAP;
    panel_grid grid = arrange_constellations(view, left_width, canvas.height * 2 / 5);
    row = ui_draw_spectrum(
        &view->spectrum, view->status.shape.numerology.bandwidth_mhz, canvas, row,
        hl_clamp(room - grid.side - 1, LEAST_SPECTRUM_HEIGHT, MOST_SPECTRUM_HEIGHT));
    if (scope->columns == 0)
        return ui_draw_paragraph(canvas, row + 1, 0, UI_FAINT, "No burst has been heard yet.");
    ui_canvas right = ui_canvas_columns(canvas, left_width + GAP, canvas.width);
    ui_draw_rule(right, row,
                 ui_draw_text(right, row, 0, UI_LABEL, "SINR of Tx 1, dB; mean %s ",
                              ui_fixed(mean_of(scope->sinr_db, scope->columns), 1).text));
    draw_sinr(scope->sinr_db, scope->columns, right, row + 1, grid.side);
    return draw_constellations(scope, grid, canvas, row);
}
