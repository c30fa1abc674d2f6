/* The stations, the radio with its sensors, and the scheduler. */
#include "ui/dashboard/view.h"

#include <string.h>

enum { NAME_WIDTH = 12, TABLE_WIDTH = 84, PANEL_GAP = 2, SENSOR_WIDTH = 26 };

static int draw_stations(const hl_run_status *status, ui_canvas canvas)
{
    const hl_node_status *link = &status->link;
    char text[UI_LINE_SIZE];
    ui_describe_station(status, -1, text);
    ui_draw_heading(canvas, 0, text);
    if (link->station_count == 0)
        return ui_draw_paragraph(canvas, 1, 1, UI_FAINT, "No station has joined.");
    int bar_width = canvas.width - TABLE_WIDTH;
    if (bar_width > 2 * NAME_WIDTH)
        ui_draw_text(canvas, 0, TABLE_WIDTH, UI_HEADING, "Share of the downlink");
    int row = 1;
    for (int index = 0; index < link->station_count; index++) {
        const hl_station_status *station = &link->stations[index];
        ui_describe_station(status, index, text);
        int end = ui_draw_text(canvas, row, 0, station->joined ? UI_PLAIN : UI_BAD, "%s", text);
        if (bar_width > 2 * NAME_WIDTH && end < TABLE_WIDTH)
            ui_draw_bar(canvas, row, TABLE_WIDTH, bar_width, UI_GOOD,
                        ui_share(station->downlink_bits, link->downlink.delivered_bits));
        row++;
        if (*station->reason)
            row = ui_draw_paragraph(canvas, row, 3, UI_FAINT, station->reason);
    }
    return ui_draw_paragraph(canvas, row, 0, UI_FAINT, UI_STATION_UNITS);
}

static int draw_item(ui_canvas canvas, int row, const char *name, const char *value,
                     const char *unit)
{
    ui_draw_text(canvas, row, 0, UI_LABEL, "%s", name);
    int column = ui_draw_text(canvas, row, NAME_WIDTH, UI_VALUE, "%s", value);
    if (value[0] != '-' || value[1])
        ui_draw_text(canvas, row, column, UI_PLAIN, "%s", unit);
    return row + 1;
}

static int draw_radio(const hl_run_status *status, ui_canvas canvas, int row)
{
    const hl_node_status *link = &status->link;
    row = ui_draw_heading(canvas, row, "Radio");
    row = draw_item(canvas, row, "Device", status->radio, "");
    row = draw_item(canvas, row, "Carrier", ui_scaled(status->frequency_hz, "Hz").text, "");
    row = draw_item(canvas, row, "Frame", ui_fixed(link->frame_ms, 1).text,
                    link->taking_turns ? " ms, taking turns" : " ms");
    if (status->uplink_frequency_hz > 0)
        row =
            draw_item(canvas, row, "Uplink", ui_scaled(status->uplink_frequency_hz, "Hz").text, "");
    else
        row = draw_item(canvas, row, "Uplink", ui_percent(link->uplink_share, 0).text,
                        " of the frame");
    row = draw_item(canvas, row, "Distance", ui_fixed(link->distance_km, 1).text, " km");
    row = draw_item(canvas, row, "Bursts out", ui_count(link->bursts_sent).text, "");
    row = draw_item(canvas, row, "Bursts in", ui_count(link->bursts_heard).text, "");
    row = draw_item(canvas, row, "Maps lost", ui_count(link->maps_lost).text, "");
    return draw_item(canvas, row, "Resyncs", ui_count(link->resyncs).text, "");
}

static int draw_scheduler(const hl_run_status *status, ui_canvas canvas, int row)
{
    const hl_realtime_status *realtime = &status->realtime;
    row = ui_draw_heading(canvas, row, "Scheduler");
    row = draw_item(canvas, row, "Clock", status->clock == HL_CLOCK_LOCKSTEP ? "lockstep" : "wall",
                    "");
    row = draw_item(canvas, row, "Frames", ui_count(realtime->frames).text, "");
    row = draw_item(canvas, row, "Deadlines", ui_count(realtime->deadlines).text, "");
    row = draw_item(canvas, row, "Missed", ui_count(realtime->missed_deadlines).text, "");
    row = draw_item(canvas, row, "Lead", ui_fixed(realtime->lead_ms, 1).text, " ms");
    row = draw_item(canvas, row, "Latency", ui_fixed(realtime->latency_median_ms, 2).text,
                    " ms, the median");
    row = draw_item(canvas, row, "  99%", ui_fixed(realtime->latency_p99_ms, 2).text, " ms");
    return draw_item(canvas, row, "  99.9%", ui_fixed(realtime->latency_p999_ms, 2).text, " ms");
}

static int draw_sensors(const hl_radio_sensors *sensors, ui_canvas canvas, int row)
{
    if (!sensors->count)
        return row;
    row = ui_draw_heading(canvas, row, "Sensors");
    int columns = hl_max(canvas.width / SENSOR_WIDTH, 1);
    for (int i = 0; i < sensors->count; i++) {
        const hl_radio_sensor *sensor = &sensors->list[i];
        int line = row + i / columns;
        ui_canvas cell = ui_canvas_columns(canvas, i % columns * SENSOR_WIDTH, SENSOR_WIDTH - 1);
        bool is_unlocked = strstr(sensor->name, "locked") && strcmp(sensor->value, "false") == 0;
        int column = ui_draw_text(cell, line, 0, UI_LABEL, "%s ", sensor->name);
        column = ui_draw_text(cell, line, column, is_unlocked ? UI_WARNING : UI_VALUE, "%s",
                              *sensor->value ? sensor->value : "-");
        ui_draw_text(cell, line, column, UI_PLAIN, " %s", sensor->unit);
    }
    return row + hl_divide_up(sensors->count, columns);
}

int ui_draw_system_page(const ui_view *view, ui_canvas canvas)
{
    const hl_run_status *status = &view->status;
    int row = draw_stations(status, canvas);
    const char *const remarks[] = {status->link.notice, status->traffic.notice,
                                   status->traffic.warning};
    for (int i = 0; i < HL_COUNT(remarks); i++)
        if (remarks[i] && *remarks[i])
            row = ui_draw_paragraph(canvas, row, 0, UI_WARNING, remarks[i]);
    int half = canvas.width / 2;
    row = hl_max(draw_radio(status, ui_canvas_columns(canvas, 0, half - PANEL_GAP), row),
                 draw_scheduler(status, ui_canvas_columns(canvas, half, canvas.width), row));
    row = draw_sensors(&view->sensors, canvas, row);
    return ui_draw_graphs(&view->history, canvas, row);
}
