/* The HTML page of a sweep: curves and crossings for each variant. */
#include "harq/summary.h"
#include "phy/base/append.h"
#include "ui/report/report.h"

#include <string.h>

/* Returns an object that maps each variant's name to an array of its members. */
static json_t *group_by_variant(const json_t *members)
{
    json_t *groups = json_object();
    for (size_t index = 0; index < json_array_size(members); index++) {
        json_t *member = json_array_get(members, index);
        json_t *varied = json_object_get(member, "varied");
        char name[UI_LINE_SIZE] = "";
        for (void *at = json_object_iter(varied); at; at = json_object_iter_next(varied, at)) {
            const char *key = json_object_iter_key(at);
            hl_append(name, sizeof name, "%s%s = %s", *name ? ", " : "", key,
                      ui_text_at(varied, key));
        }
        if (!json_object_get(groups, name))
            json_object_set_new_nocheck(groups, name, json_array());
        json_array_append(json_object_get(groups, name), member);
    }
    return groups;
}

/* Charts `key` after transmission `number`, counted from 1; 0 means each point's last. */
static void write_curves(ui_chart chart, const json_t *points, const char *key, size_t number,
                         FILE *out)
{
    for (size_t index = 0; index < json_array_size(points); index++) {
        const json_t *point = json_array_get(points, index);
        const json_t *rungs = json_object_get(point, "transmissions");
        const json_t *rung = json_array_get(rungs, (number ? number : json_array_size(rungs)) - 1);
        char name[UI_LINE_SIZE];
        (void)snprintf(name, sizeof name, "%s, %s", ui_text_at(point, "scheme"),
                       ui_text_at(point, "receiver"));
        ui_chart_add(&chart, name, ui_number_at(point, "snr_db"), ui_number_at(rung, key));
    }
    ui_chart_finish(&chart, out);
}

static void write_variant(const json_t *points, const json_t *crossings, bool of_bits, FILE *out)
{
    static const ui_html_column columns[] = {{"scheme", "Scheme"},
                                             {"receiver", "Receiver"},
                                             {"n", "Tx"},
                                             {"target", "Target"},
                                             {"snr_db", "SNR, dB"},
                                             {"snr_interval_db", "95% interval"},
                                             {"gain_db", "Gain, dB"},
                                             {"gain_interval_db", "95% interval"},
                                             {NULL, NULL}};
    const char *rate = of_bits ? "Bit error rate" : "Block error rate";
    char title[UI_LINE_SIZE];
    for (size_t number = 1; number <= HL_MAX_TRANSMISSIONS; number++) {
        (void)snprintf(title, sizeof title, "%s after transmission %zu", rate, number);
        write_curves((ui_chart){title, "SNR, dB", rate, .logarithmic = true}, points,
                     of_bits ? "ber" : "bler", number, out);
        (void)snprintf(title, sizeof title, "SINR after transmission %zu", number);
        write_curves((ui_chart){title, "SNR, dB", "SINR, dB", .curves = NULL}, points, "sinr_db",
                     number, out);
    }
    write_curves((ui_chart){"Throughput", "SNR, dB", "Bits for each subcarrier", .from_zero = true},
                 points, "throughput", 0, out);
    if (json_array_size(crossings) > 0)
        ui_html_element(out, "h3", "The SNR at each target, and the gain over the first scheme");
    ui_html_table(out, columns, crossings);
}

void ui_report_write_sweep(json_t *sweep, FILE *out)
{
    json_t *settings = json_object_get(sweep, "settings");
    ui_html_begin(out, "harqlink sweep");
    ui_html_markup(out, "<p>harqlink ");
    ui_html_value(out, json_object_get(settings, "version"));
    ui_html_markup(out, ", seed ");
    ui_html_value(out, json_object_get(settings, "seed"));
    ui_html_markup(out, ". A point without errors has no place on a logarithmic axis.</p>\n");
    if (ui_number_at(sweep, "finished_steps") < ui_number_at(sweep, "steps"))
        ui_html_element(out, "strong", "The sweep is not finished. This is what it holds.");
    if (ui_number_at(sweep, "shards") > 1)
        ui_html_element(out, "strong", "This is one shard; harqlink merge joins it to the others.");

    json_t *points = group_by_variant(json_object_get(sweep, "points"));
    json_t *crossings = group_by_variant(json_object_get(sweep, "crossings"));
    for (void *at = json_object_iter(points); at; at = json_object_iter_next(points, at)) {
        const char *variant = json_object_iter_key(at);
        ui_html_element(out, "h2", *variant ? variant : "Curves");
        write_variant(json_object_iter_value(at), json_object_get(crossings, variant),
                      strcmp(ui_text_at(settings, "metric"), "ber") == 0, out);
    }
    json_decref(points);
    json_decref(crossings);
    ui_html_pairs(out, "Configuration", settings);
    ui_html_end(out);
}
