#include "radio/virtual/options.h"

#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "radio/virtual/air.h"
#include "phy/base/append.h"
#include "phy/base/decimal.h"

enum { MAX_MATRIX_FILE_BYTES = 16384, LIST_BYTES = 512 };
static const double max_span_s = 1e6;
static const double max_step_hz = 1e6;

typedef enum {
    NAME,
    CHOICE,
    INTEGER,
    NUMBER,
    DECIBELS_OR_OFF,
    SEED,
    SPAN,
    STEP,
    MATRIX
} value_type;

typedef struct {
    const char *key;
    value_type type;
    size_t offset;
    double low, high;
    const char *(*choice)(int index);
    const char *setting_help; /* only for those that may change while running */
} option;

#define DEFINE_CHOICES(function, ...)                                                              \
    static const char *function(int index)                                                         \
    {                                                                                              \
        static const char *const names[] = {__VA_ARGS__};                                          \
        return index >= 0 && index < HL_COUNT(names) ? names[index] : NULL;                        \
    }

DEFINE_CHOICES(side_name, "base", "station")
DEFINE_CHOICES(clock_name, "wall", "lockstep")
DEFINE_CHOICES(sign_name, "overflow", "jump", "none")
DEFINE_CHOICES(swap_name, "none", "rx", "tx", "both")
DEFINE_CHOICES(stamps_name, "good", "wild", "frozen", "backward")

static const char *personality_name(int index)
{
    const hl_sim_personality *personality = hl_sim_personality_at(index);
    return personality ? personality->name : NULL;
}

_Static_assert(sizeof(hl_channel_kind) == sizeof(int) && sizeof(hl_correlation) == sizeof(int) &&
                   sizeof(hl_pulse_timing) == sizeof(int),
               "choices are stored as int");

#define AT(field) .offset = offsetof(hl_sim_options, field)

static const option table[] = {
    {"air", NAME, AT(air)},
    {"node", NAME, AT(node)},
    {"personality", CHOICE, AT(personality), .choice = personality_name},
    {"side", CHOICE, AT(side), .choice = side_name},
    {"loopback", INTEGER, AT(loopback), .high = 1},
    {"channels", INTEGER, AT(chains), .low = 1, .high = HL_MAX_ANTENNAS},
    {"clock", CHOICE, AT(clock), .choice = clock_name},
    {"nodes", INTEGER, AT(nodes), .low = 1, .high = HL_SIM_MAX_NODES},
    {"channel", CHOICE, AT(channel.kind), .choice = hl_channel_kind_name},
    {"matrix", MATRIX, AT(channel.matrix)},
    {"correlation", CHOICE, AT(channel.correlation), .choice = hl_correlation_name},
    {"seed", SEED, AT(seed)},
    {"bandwidth", NUMBER, AT(occupied_hz), .low = 1e3, .high = 100e6},
    {"level", NUMBER, AT(level_db), .low = -100, .high = 60},
    {"ppm", NUMBER, AT(ppm), .low = -500, .high = 500},
    {"drift", NUMBER, AT(drift_ppm_per_s), .low = -100, .high = 100},
    {"delay", NUMBER, AT(delay_us), .high = 10e3},
    {"port", NAME, AT(port)},
    {"calibration_fails", INTEGER, AT(calibration_fails), .high = 1},
    {"snr", NUMBER, AT(snr_db), -100, 200, NULL, "Es/N0 on a subcarrier, in dB"},
    {"speed", NUMBER, AT(channel.speed_kmh), 0, 2000, NULL, "Speed of the station, in km/h"},
    {"lead", NUMBER, AT(lead_ms), 0, 90, NULL, "How early a timed write must come, in ms"},
    {"turnaround", NUMBER, AT(turnaround_ms), 0, 5000, NULL, "Half-duplex switching time, in ms"},
    {"reference", INTEGER, AT(reference), 0, 1, NULL, "1 if an external reference is connected"},
    {"late_reports", INTEGER, AT(late_reports), 0, 1, NULL, "0 drops late bursts silently"},
    {"cut", NUMBER, AT(cut_period_ms), 0, 1e9, NULL, "Lose samples this often, in ms; 0 for never"},
    {"cut_samples", INTEGER, AT(cut_samples), 1, 1e6, NULL, "Samples lost in each cut"},
    {"cut_sign", CHOICE, AT(cut_sign), 0, 0, sign_name, "overflow, jump or none"},
    {"timestamps", CHOICE, AT(stamps), 0, 0, stamps_name, "good, wild, frozen or backward"},
    {"timestamp_period", NUMBER, AT(stamp_period_ms), 1, 1e9, NULL, "Between bad stamps, in ms"},
    {"dead_rx", INTEGER, AT(dead_chain[HL_SIM_RX]), -1, 3, NULL, "A deaf chain; -1 for none"},
    {"dead_tx", INTEGER, AT(dead_chain[HL_SIM_TX]), -1, 3, NULL, "A mute chain; -1 for none"},
    {"dc", DECIBELS_OR_OFF, AT(dc_dbfs), -200, 0, NULL, "DC offset, in dBFS, or off"},
    {"tone", DECIBELS_OR_OFF, AT(tone_dbfs), -200, 20, NULL, "Interfering tone, in dBFS, or off"},
    {"tone_offset", NUMBER, AT(tone_offset_hz), -50e6, 50e6, NULL, "The tone's offset, in Hz"},
    {"outage", SPAN, AT(outage), 0, 0, NULL, "Hear only noise: [FROM:]SECONDS of air time"},
    {"vanish", SPAN, AT(vanish), 0, 0, NULL, "Be unplugged: [FROM:]SECONDS"},
    {"carrier_step", STEP, AT(carrier_step), 0, 0, NULL, "Move all that is heard: [FROM:]HZ"},
    {"linewidth", NUMBER, AT(linewidth_hz), 0, 1e5, NULL, "Wiener phase noise, in Hz"},
    {"tx_image", DECIBELS_OR_OFF, AT(image_dbc[HL_SIM_TX]), -200, 0, NULL, "In dBc, or off"},
    {"rx_image", DECIBELS_OR_OFF, AT(image_dbc[HL_SIM_RX]), -200, 0, NULL, "In dBc, or off"},
    {"swap_iq", CHOICE, AT(swap_iq), 0, 0, swap_name, "Exchange I and Q: none, rx, tx or both"},
    {"saturation", DECIBELS_OR_OFF, AT(saturation_dbfs), -60, 120, NULL, "In dBFS, or off"},
    {"pulse_duty", NUMBER, AT(pulses.duty), 0, 1, NULL, "Share of the time under pulses"},
    {"pulse_length", NUMBER, AT(pulses.length_us), 0.1, 1e6, NULL, "Of a pulse, in microseconds"},
    {"pulse_level", NUMBER, AT(pulses.level_db), -100, 100, NULL, "Over the signal, in dB"},
    {"pulse_timing", CHOICE, AT(pulses.timing), 0, 0, hl_pulse_timing_name, "periodic or random"},
};

const char *hl_sim_setting_at(int index, const char **help)
{
    for (int at = 0; at < HL_COUNT(table); at++)
        if (table[at].setting_help && index-- == 0) {
            *help = table[at].setting_help;
            return table[at].key;
        }
    return NULL;
}

static const char *argument_name(int index)
{
    return index < HL_COUNT(table) ? table[index].key : NULL;
}

static const char *setting_name(int index)
{
    const char *help = NULL;
    return hl_sim_setting_at(index, &help);
}

static const char *list_names(const char *(*name)(int index), char list[LIST_BYTES])
{
    list[0] = '\0';
    for (int index = 0; name(index); index++)
        hl_append(list, LIST_BYTES, "%s%s", index ? " " : "", name(index));
    return list;
}

static const option *find_option(const char *key, hl_error *error)
{
    for (int at = 0; at < HL_COUNT(table); at++)
        if (strcmp(table[at].key, key) == 0)
            return &table[at];
    char list[LIST_BYTES];
    hl_refuse(error, "harqsim has no argument '%.40s'; it takes: %s", key,
              list_names(argument_name, list));
    return NULL;
}

static bool parse_name(const option *entry, const char *text, char *name, hl_error *error)
{
    size_t length = strlen(text);
    if (length >= HL_SIM_NAME_BYTES)
        return hl_refuse(error, "harqsim: %s=%.20s... is too long; use at most %d characters",
                         entry->key, text, HL_SIM_NAME_BYTES - 1);
    memcpy(name, text, length + 1);
    return true;
}

static bool parse_choice(const option *entry, const char *text, void *field, hl_error *error)
{
    for (int index = 0; entry->choice(index); index++)
        if (strcmp(entry->choice(index), text) == 0) {
            memcpy(field, &index, sizeof index);
            return true;
        }
    char list[LIST_BYTES];
    return hl_refuse(error, "harqsim: %s=%.40s is not known; use one of: %s", entry->key, text,
                     list_names(entry->choice, list));
}

static bool parse_number(const option *entry, const char *text, void *field, hl_error *error)
{
    double value = hl_read_number(text, '\0');
    bool whole = entry->type == INTEGER;
    if (entry->type == DECIBELS_OR_OFF && strcmp(text, "off") == 0)
        value = -INFINITY;
    else if (!(value >= entry->low && value <= entry->high) || (whole && value != floor(value)))
        return hl_refuse(error, "harqsim: %s=%.40s is not valid; give a %s from %g to %g",
                         entry->key, text, whole ? "whole number" : "number", entry->low,
                         entry->high);
    if (whole)
        *(int *)field = (int)value;
    else
        *(double *)field = value;
    return true;
}

static bool parse_seed(const char *text, uint64_t *seed, hl_error *error)
{
    char *end = NULL;
    errno = 0;
    *seed = strtoull(text, &end, 10);
    if (errno || *end || *text < '0' || *text > '9')
        return hl_refuse(error, "harqsim: seed=%.40s is not valid; give a whole number below 2^64",
                         text);
    return true;
}

static bool parse_span(const option *entry, const char *text, hl_sim_span *span, hl_error *error)
{
    const char *colon = strchr(text, ':');
    span->from_s = colon ? hl_read_number(text, ':') : NAN;
    span->length_s = hl_read_number(colon ? colon + 1 : text, '\0');
    if ((colon && !(span->from_s >= 0 && span->from_s <= max_span_s)) ||
        !(span->length_s >= 0 && span->length_s <= max_span_s))
        return hl_refuse(error,
                         "harqsim: %s=%.40s is not valid; give FROM:SECONDS, such as 2:0.5, or "
                         "SECONDS from now, each up to %g",
                         entry->key, text, max_span_s);
    return true;
}

static bool parse_step(const option *entry, const char *text, hl_sim_carrier_step *step,
                       hl_error *error)
{
    const char *colon = strchr(text, ':');
    step->from_s = colon ? hl_read_number(text, ':') : NAN;
    step->offset_hz = hl_read_number(colon ? colon + 1 : text, '\0');
    if ((colon && !(step->from_s >= 0 && step->from_s <= max_span_s)) ||
        !(fabs(step->offset_hz) <= max_step_hz))
        return hl_refuse(error,
                         "harqsim: %s=%.40s is not valid; give FROM:HZ, such as 0.5:-1900, or HZ "
                         "from now, up to %g Hz either way",
                         entry->key, text, max_step_hz);
    return true;
}

static bool load_matrix(const char *path, hl_channel_matrix *matrix, hl_error *error)
{
    char text[MAX_MATRIX_FILE_BYTES + 1];
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(text, 1, sizeof text, file) : 0;
    int cause = !file || ferror(file) ? errno : 0;
    if (file)
        (void)fclose(file);
    if (cause)
        return hl_refuse(error, "harqsim cannot read the matrix file '%.200s': %s", path,
                         strerror(cause));
    if (size == sizeof text || memchr(text, '\0', size))
        return hl_refuse(error,
                         "harqsim: '%.200s' is not a matrix; give a text file under %d bytes", path,
                         MAX_MATRIX_FILE_BYTES);
    text[size] = '\0';
    return hl_channel_matrix_parse(text, matrix, error);
}

static bool parse_value(hl_sim_options *options, const option *entry, const char *text,
                        hl_error *error)
{
    static const char file_prefix[] = "matrix:";
    void *field = (char *)options + entry->offset;
    if (field == &options->channel.kind && strncmp(text, file_prefix, strlen(file_prefix)) == 0) {
        options->channel.kind = HL_CHANNEL_MATRIX;
        return load_matrix(text + strlen(file_prefix), &options->channel.matrix, error);
    }
    switch (entry->type) {
    case NAME:
        return parse_name(entry, text, field, error);
    case CHOICE:
        return parse_choice(entry, text, field, error);
    case SEED:
        return parse_seed(text, field, error);
    case SPAN:
        return parse_span(entry, text, field, error);
    case STEP:
        return parse_step(entry, text, field, error);
    case MATRIX:
        return hl_channel_matrix_parse(text, field, error);
    default:
        return parse_number(entry, text, field, error);
    }
}

/* A real radio's amplifier saturates where a full-scale sample meets its highest gain. */
static double usual_saturation_dbfs(const hl_sim_personality *personality)
{
    const hl_sim_chain_traits *traits = &personality->direction[HL_SIM_TX];
    double room_db = 0;
    for (int stage = 0; stage < hl_sim_gain_count(traits); stage++)
        room_db += traits->gains[stage].high_db - traits->gains[stage].initial_db;
    return personality->bits ? room_db : -INFINITY;
}

static hl_sim_options defaults_of(int index)
{
    const hl_sim_personality *personality = hl_sim_personality_at(index);
    return (hl_sim_options){
        .air = "default",
        .personality = index,
        .side = HL_SIM_UNSET,
        .clock = HL_SIM_UNSET,
        .chains = personality->chains,
        .nodes = 1,
        .reference = 1,
        .seed = 1,
        .snr_db = 30,
        .level_db = personality->level_db,
        .ppm = NAN,
        .drift_ppm_per_s = personality->drift_ppm_per_s,
        .lead_ms = personality->lead_ms,
        .turnaround_ms = 10,
        .late_reports = 1,
        .cut_samples = 1000,
        .cut_sign = (int)personality->loss_sign,
        .stamp_period_ms = 1000,
        .dead_chain = {HL_SIM_UNSET, HL_SIM_UNSET},
        .dc_dbfs = personality->dc_dbfs,
        .tone_dbfs = -INFINITY,
        .tone_offset_hz = 100e3,
        .linewidth_hz = personality->linewidth_hz,
        .image_dbc = {personality->image_db, personality->image_db},
        .saturation_dbfs = usual_saturation_dbfs(personality),
        .pulses = HL_DEFAULT_PULSES,
    };
}

/* Keys that SoapySDR and SoapyRemote add for their own use. */
static bool is_foreign(const char *key)
{
    return strcmp(key, "driver") == 0 || strcmp(key, "label") == 0 ||
           strncmp(key, "remote", strlen("remote")) == 0 ||
           strncmp(key, "soapy", strlen("soapy")) == 0;
}

static const hl_sim_argument *find_argument(const hl_sim_argument *arguments, int count,
                                            const char *key)
{
    for (int at = 0; at < count; at++)
        if (strcmp(arguments[at].key, key) == 0)
            return &arguments[at];
    return NULL;
}

static bool check_together(const hl_sim_options *options, hl_error *error)
{
    const hl_sim_personality *personality = hl_sim_personality_at(options->personality);
    if (!options->air[0] || strchr(options->air, '/'))
        return hl_refuse(error, "harqsim: air='%s' is not valid; give a name without a slash",
                         options->air);
    if (options->chains > personality->chains)
        return hl_refuse(error, "harqsim: personality=%s has only %d channels; ask for no more",
                         personality->name, personality->chains);
    if (options->channel.kind == HL_CHANNEL_IID)
        return hl_refuse(error, "harqsim: %s", HL_IID_IS_FOR_SWEEPS);
    if ((options->channel.kind == HL_CHANNEL_MATRIX) != (options->channel.matrix.rows > 0))
        return hl_refuse(error, "harqsim: channel=matrix and matrix=ROWS need each other; give "
                                "both, or channel=matrix:FILE, or neither");
    const hl_sim_chain_traits *traits = &personality->direction[HL_SIM_RX];
    bool known = !options->port[0];
    for (int port = 0; port < hl_sim_port_count(traits); port++)
        known |= strcmp(traits->ports[port].name, options->port) == 0;
    return known ||
           hl_refuse(error, "harqsim: personality=%s has no port=%s; use one such as %s",
                     personality->name, options->port, traits->ports[traits->initial_port].name);
}

bool hl_sim_options_parse(hl_sim_options *options, const hl_sim_argument *arguments, int count,
                          hl_error *error)
{
    int personality = 0;
    const hl_sim_argument *named = find_argument(arguments, count, "personality");
    if (named &&
        !parse_choice(find_option("personality", error), named->value, &personality, error))
        return false;
    *options = defaults_of(personality);
    if (find_argument(arguments, count, "matrix") && !find_argument(arguments, count, "channel"))
        options->channel.kind = HL_CHANNEL_MATRIX;
    for (int at = 0; at < count; at++) {
        if (is_foreign(arguments[at].key))
            continue;
        const option *entry = find_option(arguments[at].key, error);
        if (!entry || !parse_value(options, entry, arguments[at].value, error))
            return false;
    }
    return check_together(options, error);
}

bool hl_sim_options_change(hl_sim_options *options, const char *key, const char *value,
                           hl_error *error)
{
    const option *entry = find_option(key, NULL);
    char list[LIST_BYTES];
    if (!entry || !entry->setting_help)
        return hl_refuse(error, "harqsim cannot change '%.40s' while open; it can change: %s", key,
                         list_names(setting_name, list));
    hl_sim_options changed = *options;
    if (!parse_value(&changed, entry, value, error))
        return false;
    *options = changed;
    return true;
}

static int show_value(const option *entry, const void *field, char *text, size_t size)
{
    const hl_sim_span *span = field;
    const hl_sim_carrier_step *step = field;
    const hl_channel_matrix *matrix = field;
    int index = 0;
    switch (entry->type) {
    case NAME:
        return snprintf(text, size, "%s", (const char *)field);
    case CHOICE:
        memcpy(&index, field, sizeof index);
        return snprintf(text, size, "%s", entry->choice(index));
    case INTEGER:
        return snprintf(text, size, "%d", *(const int *)field);
    case SEED:
        return snprintf(text, size, "%" PRIu64, *(const uint64_t *)field);
    case SPAN:
        return snprintf(text, size, "%.9g:%.9g", span->from_s, span->length_s);
    case STEP:
        return snprintf(text, size, "%.9g:%.9g", step->from_s, step->offset_hz);
    case MATRIX:
        return snprintf(text, size, "%d rows, %d columns", matrix->rows, matrix->columns);
    default:
        return isinf(*(const double *)field) ? snprintf(text, size, "off")
                                             : snprintf(text, size, "%.9g", *(const double *)field);
    }
}

bool hl_sim_options_show(const hl_sim_options *options, const char *key, char *value, size_t size,
                         hl_error *error)
{
    const option *entry = find_option(key, error);
    if (!entry)
        return false;
    /* The host program's locale must not change the decimal mark. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    locale_t previous = plain ? uselocale(plain) : NULL;
    show_value(entry, (const char *)options + entry->offset, value, size);
    if (previous)
        freelocale(uselocale(previous));
    return true;
}
