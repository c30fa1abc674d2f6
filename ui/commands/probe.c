/* The probe command: lists the radios, or shows what one offers and how its streams held up. */
#include "harq/scheme.h"
#include "modem/config/types.h"
#include "modem/lab/probe.h"
#include "phy/base/append.h"
#include "ui/commands/commands.h"
#include "ui/status/summary.h"

#include <string.h>

enum { SCHEMA = 1, LABEL_WIDTH = 14, TEXT_WIDTH = 66 };

static const char *const OUTCOMES[] = {
    [HL_TRIAL_CLEAN] = "clean", [HL_TRIAL_DROPS] = "drops", [HL_TRIAL_FAILED] = "failed"};

static const struct {
    const char *key, *meaning;
} ACCESSES[] = {
    [HL_ACCESS_FRAMES] = {"frames", "shares each frame, or takes turns with a radio that must"},
    [HL_ACCESS_TURNS] = {"turns", "takes turns, since it cannot time its bursts"},
    [HL_ACCESS_RECEIVE_ONLY] = {"receive-only", "none; it can be the --rx-device of a loopback"},
};

static json_t *new_document(void)
{
    return json_pack("{si ss ss}", "schema", SCHEMA, "version", HL_VERSION, "command", "probe");
}

/* Drivers choose much of the text, so it is sanitised. An empty value prints no line. */
static void print_field(const char *label, const char *value)
{
    char text[HL_TEXT_SIZE];
    (void)snprintf(text, sizeof text, "%s", value);
    hl_sanitize(text);
    for (const char *rest = text; *rest; label = "") {
        int length = ui_wrap_length(rest, TEXT_WIDTH);
        (void)printf("%-*s%.*s\n", LABEL_WIDTH, label, length, rest);
        rest += length;
        rest += strspn(rest, " ");
    }
}

static void show_notices(hl_notices *notices)
{
    char text[HL_NOTICE_SIZE];
    while (hl_notices_take(notices, text, sizeof text))
        ui_complain("%s", text);
}

static json_t *census_json(const hl_radio_census *census)
{
    json_t *radios = json_array(), *drivers = json_array(), *document = new_document();
    for (const hl_found_radio *r = census->radios; r < census->radios + census->radio_count; r++)
        json_array_append_new(radios, json_pack("{so so}", "label", hl_json_text(r->label),
                                                "device", hl_json_text(r->arguments)));
    for (const hl_known_driver *d = census->drivers; d < census->drivers + census->driver_count;
         d++)
        json_array_append_new(drivers, json_pack("{ss ss sb}", "radios", d->radios, "source",
                                                 d->source, "installed", d->installed));
    json_object_update_new(document, json_pack("{so so}", "devices", radios, "drivers", drivers));
    return document;
}

static void print_census(hl_radio_census *census)
{
    for (hl_found_radio *r = census->radios; r < census->radios + census->radio_count; r++) {
        hl_sanitize(r->label);
        hl_sanitize(r->arguments);
        (void)printf("%s\n    harqlink probe --device '%s'\n", r->label, r->arguments);
    }
    if (!census->radio_count)
        (void)puts("No radio was found. Plug one in, close any program that holds it, and check\n"
                   "that you may use its USB device.");
    (void)puts("\nEach radio needs its SoapySDR module:");
    for (const hl_known_driver *d = census->drivers; d < census->drivers + census->driver_count;
         d++)
        (void)printf("    %-*s%s%s\n", LABEL_WIDTH, d->radios,
                     d->installed ? "installed" : "install ", d->installed ? "" : d->source);
    (void)puts("\nThe virtual radio needs nothing:\n    harqlink probe --device driver=harqsim");
}

static bool list_radios(const hl_config *config, hl_error *error)
{
    if (*config->write_config_path)
        return hl_refuse(error, "--write-config needs a --device; 'harqlink probe' lists them");
    hl_radio_census census;
    hl_probe_find_radios(&census);
    if (config->json)
        return hl_json_print(census_json(&census), stdout, error);
    print_census(&census);
    return true;
}

static json_t *trial_json(const hl_probe_trial *trial)
{
    const hl_stream_report *stream = &trial->stream;
    json_t *json = json_pack("{sf si ss}", "profile_mhz", trial->profile_mhz, "antennas",
                             trial->antennas, "outcome", OUTCOMES[trial->outcome]);
    json_object_update_new(json, trial->outcome == HL_TRIAL_FAILED
                                     ? json_pack("{so}", "error", hl_json_text(trial->error.text))
                                     : json_pack("{sf si sf so}", "device_rate_hz",
                                                 stream->device_rate_hz, "drops", stream->drops,
                                                 "lost_share", stream->lost_share, "level_dbfs",
                                                 hl_json_number(stream->level_dbfs)));
    return json;
}

/* The fewest antennas on which this radio runs the scheme, or 0. */
static int least_antennas(const hl_probe *probe, const char *scheme)
{
    for (int antennas = 1; antennas <= probe->antennas; antennas++)
        if (hl_probe_scheme_fits(scheme, antennas))
            return antennas;
    return 0;
}

static json_t *probe_json(const hl_probe *probe)
{
    const hl_radio_info *info = &probe->limits.info;
    json_t *trials = json_array(), *schemes = json_array(), *document = new_document();
    for (int i = 0; i < probe->trial_count; i++)
        json_array_append_new(trials, trial_json(&probe->trials[i]));
    for (int i = 0; hl_scheme_preset_at(i); i++) {
        const char *name = hl_scheme_preset_at(i)->name;
        int least = least_antennas(probe, name);
        if (least)
            json_array_append_new(schemes,
                                  json_pack("{ss si}", "scheme", name, "min_antennas", least));
    }
    json_object_update_new(document,
                           json_pack("{ss ss sb sb si sf so so}", "name", info->name, "access",
                                     ACCESSES[hl_probe_access(probe)].key, "full_duplex",
                                     info->full_duplex, "timestamps", info->has_time, "antennas",
                                     probe->antennas, "frequency_hz", probe->frequency_hz, "trials",
                                     trials, "schemes", schemes));
    json_object_update_new(document, hl_radio_limits_json(&probe->limits));
    return document;
}

static void print_names(const char *label, const hl_names *names)
{
    char text[HL_TEXT_SIZE] = "";
    for (int i = 0; i < names->count; i++)
        hl_append(text, sizeof text, "%s%s", i ? " " : "", names->names[i]);
    print_field(label, text);
}

static void print_millions(const char *label, hl_limits limits_hz, const char *unit)
{
    char text[HL_TEXT_SIZE] = "";
    if (limits_hz.high > 0)
        hl_append(text, sizeof text, "%g to %g %s", limits_hz.low / 1e6, limits_hz.high / 1e6,
                  unit);
    print_field(label, text);
}

static void print_elements(const hl_direction_limits *limits)
{
    char text[HL_TEXT_SIZE] = "";
    for (const hl_element_limits *e = limits->elements;
         e < limits->elements + limits->element_count; e++) {
        hl_append(text, sizeof text, "%s%s", *text ? ", " : "", e->name);
        if (!isnan(e->db.low))
            hl_append(text, sizeof text, " %s",
                      hl_range_describe((SoapySDRRange){e->db.low, e->db.high, e->step_db}).text);
    }
    print_field("  Gains, dB", text);
}

static void print_sensors(const hl_radio_sensors *sensors)
{
    char text[HL_TEXT_SIZE] = "";
    for (const hl_radio_sensor *s = sensors->list; s < sensors->list + sensors->count; s++)
        hl_append(text, sizeof text, "%s%s %s%s%s", *text ? ", " : "", s->name,
                  *s->value ? s->value : "-", *s->unit ? " " : "", s->unit);
    print_field("Sensors", text);
}

static void print_direction(const char *label, const hl_direction_limits *limits, int channels)
{
    char text[HL_TEXT_SIZE] = "";
    hl_append(text, HL_TEXT_SIZE, "%d channel%s", channels, channels == 1 ? "" : "s");
    if (!isnan(limits->frequency_hz.low))
        hl_append(text, HL_TEXT_SIZE, ", %g to %g MHz", limits->frequency_hz.low / 1e6,
                  limits->frequency_hz.high / 1e6);
    if (!isnan(limits->gain_db.low))
        hl_append(text, HL_TEXT_SIZE, ", gain %g to %g dB", limits->gain_db.low,
                  limits->gain_db.high);
    if (limits->ports.count)
        hl_append(text, HL_TEXT_SIZE, ", ports %s", hl_names_join(&limits->ports, " ").text);
    print_field(label, text);
    print_elements(limits);
    print_millions("  Bandwidth", limits->bandwidth_hz, "MHz");
    print_millions("  Device rate", limits->device_rate_hz, "MS/s");
    print_names("  Stream args", &limits->stream_args);
}

static void print_limits(const hl_probe *probe)
{
    const hl_radio_limits *limits = &probe->limits;
    print_field("Radio", limits->info.name);
    print_direction("Receive", &limits->rx, limits->info.rx_channels);
    print_direction("Transmit", &limits->tx, limits->info.tx_channels);
    print_names("Clock sources", &limits->clock_sources);
    print_names("Time sources", &limits->time_sources);
    print_names("Settings", &limits->device_settings);
    print_sensors(&limits->sensors);
    (void)printf("\nReceiving at %g MHz; nothing is transmitted.\n", probe->frequency_hz / 1e6);
    (void)fflush(stdout);
}

static void print_trial(const hl_probe_trial *trial)
{
    const hl_stream_report *stream = &trial->stream;
    char text[HL_TEXT_SIZE] = "";
    ui_word label = ui_format("%g MHz %dx%d", trial->profile_mhz, trial->antennas, trial->antennas);
    if (trial->outcome == HL_TRIAL_FAILED)
        hl_append(text, HL_TEXT_SIZE, "no: %s", trial->error.text);
    else if (stream->drops)
        hl_append(text, HL_TEXT_SIZE, "%d drop%s", stream->drops, stream->drops == 1 ? "" : "s");
    else if (stream->lost_share > 0)
        hl_append(text, HL_TEXT_SIZE, "%.0f%% of the samples missing", 100 * stream->lost_share);
    else
        hl_append(text, HL_TEXT_SIZE, "clean");
    if (trial->outcome != HL_TRIAL_FAILED)
        hl_append(text, HL_TEXT_SIZE, " at %g MS/s, level %s dBFS", stream->device_rate_hz / 1e6,
                  ui_fixed(stream->level_dbfs, 0).text);
    print_field(label.text, text);
    (void)fflush(stdout);
}

static void print_verdict(const hl_probe *probe)
{
    (void)putchar('\n');
    print_field("Link", ACCESSES[hl_probe_access(probe)].meaning);
    for (int antennas = 1; antennas <= probe->antennas; antennas++) {
        char names[HL_TEXT_SIZE] = "";
        for (int i = 0; hl_scheme_preset_at(i); i++)
            if (least_antennas(probe, hl_scheme_preset_at(i)->name) == antennas)
                hl_append(names, HL_TEXT_SIZE, "%s%s", *names ? " " : "",
                          hl_scheme_preset_at(i)->name);
        ui_word label =
            ui_format("%s %dx%d", antennas == 1 ? "Schemes" : "Also at", antennas, antennas);
        print_field(label.text, names);
    }
}

static void run_trials(hl_probe *probe, bool one_profile)
{
    const hl_config *config = probe->config;
    for (int i = 0; i < (one_profile ? 1 : HL_PROFILE_COUNT); i++) {
        int shown = probe->trial_count;
        hl_probe_try_profile(probe,
                             one_profile ? config->air.profile_mhz : hl_probe_profile_mhz(i));
        show_notices(probe->notices);
        for (; !config->json && shown < probe->trial_count; shown++)
            print_trial(&probe->trials[shown]);
    }
}

static bool probe_radio(const hl_request *request, hl_notices *notices, hl_error *error)
{
    const hl_config *config = &request->config;
    const char *path = config->write_config_path;
    hl_probe probe;
    if ((*path && !hl_probe_check_path(path, error)) ||
        !hl_probe_init(&probe, config, notices, error))
        return false;
    if (!config->json)
        print_limits(&probe);
    run_trials(&probe, hl_request_was_given(request, "profile"));
    if (!config->json)
        print_verdict(&probe);
    else if (!hl_json_print(probe_json(&probe), stdout, error))
        return false;
    (void)fflush(stdout);
    if (!*path)
        return hl_probe_choice(&probe, error);
    if (!hl_probe_write_config(&probe, path, error))
        return false;
    ui_complain("wrote %s%s", path,
                isnan(config->radio.frequency_hz) ? "; it has no frequency until you add one" : "");
    return true;
}

static bool run(const hl_request *request, hl_error *error)
{
    hl_notices notices;
    hl_notices_init(&notices);
    hl_notices_capture_driver_log(&notices);
    bool done = *request->config.radio.device ? probe_radio(request, &notices, error)
                                              : list_radios(&request->config, error);
    show_notices(&notices);
    hl_notices_release(&notices);
    return done;
}

const ui_command ui_probe_command = {
    .syntax = {.name = "probe", .tag = HL_FOR_PROBE},
    .summary = "List the radios, or test what one can run without transmitting",
    .example = "--device driver=harqsim,personality=lime --write-config my-radio.ini",
    .run = run,
};
