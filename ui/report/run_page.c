/* The HTML page of a run: its retransmission ladder, history, events and settings. */
#include "ui/report/report.h"

#include <inttypes.h>

static const struct {
    const char *key, *name;
} DIRECTIONS[] = {{"schemes", "Downlink"}, {"uplink", "Uplink"}};

static void write_headline(const ui_report *report, FILE *out)
{
    ui_html_markup(out, "<p>harqlink ");
    ui_html_value(out, json_object_get(report->start, "version"));
    ui_html_markup(out, ", seed ");
    ui_html_value(out, json_object_get(report->start, "seed"));
    const json_t *summary = report->summary;
    if (summary) {
        ui_html_markup(out,
                       ". %s s of air time: <b>%s Mbit/s</b> down, <b>%s Mbit/s</b> up, %s "
                       "corrupt blocks",
                       ui_fixed(ui_number_at(summary, "air_time_s"), 1).text,
                       ui_fixed(ui_number_at(summary, "goodput_mbps"), 3).text,
                       ui_fixed(ui_number_at(summary, "uplink_goodput_mbps"), 3).text,
                       ui_fixed(ui_number_at(summary, "corrupt_blocks"), 0).text);
    }
    ui_html_markup(out, ".</p>\n");
    if (ui_number_at(summary, "counted_from_s") > 0)
        ui_html_markup(out,
                       "<strong>The counts begin at %s s, after a reset or a change from the "
                       "keyboard. The configuration is that of the start.</strong>\n",
                       ui_fixed(ui_number_at(summary, "counted_from_s"), 1).text);
    if (report->cut_short)
        ui_html_element(out, "strong", "The log ends before the run did. This is what it holds.");
    if (report->unreadable_lines > 0)
        ui_html_markup(out, "<strong>Lines that could not be read: %" PRIu64 ".</strong>\n",
                       report->unreadable_lines);
    static const char *const remarks[] = {"error", "warning", "notice"};
    for (int i = 0; i < HL_COUNT(remarks); i++)
        if (*ui_text_at(summary, remarks[i]))
            ui_html_element(out, "strong", ui_text_at(summary, remarks[i]));
}

static void write_ladder_charts(const json_t *summary, FILE *out)
{
    ui_chart sinr = {"SINR after combining", "Transmission", "dB", .whole_x = true};
    ui_chart acked = {"Transmissions that were ACKed", "Transmission", "%", .from_zero = true,
                      .whole_x = true};
    for (int direction = 0; direction < HL_COUNT(DIRECTIONS); direction++) {
        const json_t *schemes = json_object_get(summary, DIRECTIONS[direction].key);
        for (size_t index = 0; index < json_array_size(schemes); index++) {
            const json_t *scheme = json_array_get(schemes, index);
            const json_t *rungs = json_object_get(scheme, "transmissions");
            char name[UI_LINE_SIZE];
            (void)snprintf(name, sizeof name, "%s %s", DIRECTIONS[direction].name,
                           ui_text_at(scheme, "scheme"));
            for (size_t n = 0; n < json_array_size(rungs); n++) {
                const json_t *rung = json_array_get(rungs, n);
                ui_chart_add(&sinr, name, (double)n + 1, ui_number_at(rung, "sinr_db"));
                ui_chart_add(&acked, name, (double)n + 1,
                             100 * ui_number_at(rung, "acked") / ui_number_at(rung, "sent"));
            }
        }
    }
    ui_chart_finish(&sinr, out);
    ui_chart_finish(&acked, out);
}

static void write_ladder(const json_t *summary, FILE *out)
{
    static const ui_html_column columns[] = {{"n", "Tx"},
                                             {"sent", "Sent"},
                                             {"acked", "ACK"},
                                             {"nacked", "NACK"},
                                             {"no_feedback", "No feedback"},
                                             {"sinr_db", "SINR, dB"},
                                             {"predicted_sinr_db", "Predicted"},
                                             {"gain_db", "Gain"},
                                             {"stream_sinr_db", "By stream"},
                                             {NULL, NULL}};
    ui_html_element(out, "h2", "The retransmission ladder");
    write_ladder_charts(summary, out);
    for (int direction = 0; direction < HL_COUNT(DIRECTIONS); direction++) {
        const json_t *schemes = json_object_get(summary, DIRECTIONS[direction].key);
        for (size_t index = 0; index < json_array_size(schemes); index++) {
            const json_t *scheme = json_array_get(schemes, index);
            char heading[UI_LINE_SIZE];
            (void)snprintf(heading, sizeof heading, "%s %.200s: %s of %s blocks delivered",
                           DIRECTIONS[direction].name, ui_text_at(scheme, "scheme"),
                           ui_fixed(ui_number_at(scheme, "delivered"), 0).text,
                           ui_fixed(ui_number_at(scheme, "blocks"), 0).text);
            ui_html_element(out, "h3", heading);
            ui_html_table(out, columns, json_object_get(scheme, "transmissions"));
        }
    }
}

static void write_history(const ui_report *report, FILE *out)
{
    static const struct {
        const char *title, *unit;
        const char *curves[2][2]; /* key and name */
    } charts[] = {
        {"Goodput", "Mbit/s", {{"goodput_mbps", "Downlink"}, {"uplink_goodput_mbps", "Uplink"}}},
        {"First transmissions that were ACKed", "%", {{"first_ack_percent", "Downlink"}}},
        {"SNR", "dB", {{"snr_db", "Measured"}}},
        {"Real time", "%", {{"load_percent", "Load"}, {"missed_percent", "Missed deadlines"}}},
    };
    if (json_array_size(report->samples) == 0)
        return;
    ui_html_element(out, "h2", "Over time");
    if (report->stride > 1)
        ui_html_markup(out, "<p>One line in %" PRIu64 " is drawn.</p>\n", report->stride);
    for (int i = 0; i < HL_COUNT(charts); i++) {
        ui_chart chart = {charts[i].title, "Air time, s", charts[i].unit, .from_zero = true};
        for (size_t index = 0; index < json_array_size(report->samples); index++) {
            const json_t *sample = json_array_get(report->samples, index);
            for (int curve = 0; curve < 2 && charts[i].curves[curve][0]; curve++)
                ui_chart_add(&chart, charts[i].curves[curve][1], ui_number_at(sample, "air_time_s"),
                             ui_number_at(sample, charts[i].curves[curve][0]));
        }
        ui_chart_finish(&chart, out);
    }
}

static void write_list(const char *heading, const ui_html_column *columns, const json_t *rows,
                       FILE *out)
{
    if (json_array_size(rows) > 0)
        ui_html_element(out, "h2", heading);
    ui_html_table(out, columns, rows);
}

void ui_report_write_run(const ui_report *report, FILE *out)
{
    static const ui_html_column stations[] = {{"number", "Station"},
                                              {"joined", "Joined"},
                                              {"call_sign", "Call sign"},
                                              {"snr_db", "SNR, dB"},
                                              {"goodput_mbps", "Down, Mbit/s"},
                                              {"uplink_goodput_mbps", "Up"},
                                              {"distance_km", "Distance, km"},
                                              {"advance_us", "Advance, us"},
                                              {"trim_hz", "Trim, Hz"},
                                              {"backoff_db", "Back-off, dB"},
                                              {"mcs", "MCS"},
                                              {"streams", "Streams"},
                                              {"scheme", "Scheme"},
                                              {"reason", "Why"},
                                              {NULL, NULL}};
    static const ui_html_column events[] = {
        {"air_time_s", "Air time, s"}, {"text", "Event"}, {NULL, NULL}};
    static const char *const parts[][2] = {{"link", "Link"},
                                           {"realtime", "Real time"},
                                           {"sending", "File sent"},
                                           {"receiving", "File received"},
                                           {"packets", "Packets"},
                                           {"trust", "Key"},
                                           {"settings", "Settings at the end"}};
    char title[UI_LINE_SIZE];
    (void)snprintf(title, sizeof title, "harqlink %s", ui_text_at(report->start, "command"));
    ui_html_begin(out, title);
    write_headline(report, out);
    if (report->summary)
        write_ladder(report->summary, out);
    write_history(report, out);
    write_list("Stations", stations, json_object_get(report->summary, "stations"), out);
    write_list("Events", events, report->events, out);
    if (report->events_left_out > 0)
        ui_html_markup(out, "<p>%" PRIu64 " later events are left out.</p>\n",
                       report->events_left_out);
    for (int i = 0; i < HL_COUNT(parts); i++)
        ui_html_pairs(out, parts[i][1], json_object_get(report->summary, parts[i][0]));
    ui_html_pairs(out, "Configuration", json_object_get(report->start, "config"));
    ui_html_end(out);
}
