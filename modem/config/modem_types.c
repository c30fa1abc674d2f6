/* The types of the options that describe the air, the channel and sweeps. */
#include "modem/config/matrix_text.h"
#include "modem/config/spelling.h"
#include "modem/config/text_file.h"
#include "modem/config/types.h"
#include "phy/base/append.h"
#include "phy/ofdm/numerology.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_SNR_POINTS = 1000 };

static bool parse_profile(const hl_setting *setting, hl_error *error)
{
    double *mhz = setting->field;
    hl_numerology numerology;
    return hl_number_parse(setting->text, HL_UNIT_MHZ, mhz, error) &&
           hl_numerology_init(&numerology, *mhz, 8, error);
}

static void format_profile(const hl_option *option, const void *field, char *text)
{
    (void)option;
    hl_number_format(*(const double *)field, HL_UNIT_MHZ, text);
}

static void describe_profile(const hl_option *option, char *text)
{
    (void)option;
    hl_append(text, HL_TEXT_SIZE, "1.25, 2.5, 5, 10 or 20 MHz");
}

const hl_option_type hl_type_profile = {
    .parse = parse_profile, .format = format_profile, .describe = describe_profile};

static bool parse_prefix(const hl_setting *setting, hl_error *error)
{
    bool as_fraction = strncmp(setting->text, "1/", 2) == 0;
    double value = 0;
    if (hl_number_parse(setting->text + (as_fraction ? 2 : 0), HL_UNIT_SHARE, &value, NULL)) {
        for (int divisor = 4; divisor <= 8; divisor *= 2) {
            if (value == divisor || (!as_fraction && value == 1.0 / divisor)) {
                *(int *)setting->field = divisor;
                return true;
            }
        }
    }
    return hl_refuse_value(setting->option, setting->text, error);
}

static void format_prefix(const hl_option *option, const void *field, char *text)
{
    (void)option;
    (void)snprintf(text, HL_TEXT_SIZE, "1/%d", *(const int *)field);
}

static void describe_prefix(const hl_option *option, char *text)
{
    (void)option;
    hl_append(text, HL_TEXT_SIZE, "1/8 or 1/4");
}

const hl_option_type hl_type_prefix = {
    .parse = parse_prefix, .format = format_prefix, .describe = describe_prefix};

static bool is_antenna_count(char digit)
{
    return digit >= '1' && digit <= '0' + HL_MAX_ANTENNAS;
}

static bool parse_antennas(const hl_setting *setting, hl_error *error)
{
    char base = 0;
    char station = 0;
    char more = 0;
    if (sscanf(setting->text, "%c x %c%c", &base, &station, &more) != 2 ||
        !is_antenna_count(base) || !is_antenna_count(station))
        return hl_refuse_value(setting->option, setting->text, error);
    hl_air_config *air = setting->field;
    air->base_antennas = base - '0';
    air->station_antennas = station - '0';
    return true;
}

static void format_antennas(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_air_config *air = field;
    (void)snprintf(text, HL_TEXT_SIZE, "%dx%d", air->base_antennas, air->station_antennas);
}

static void describe_antennas(const hl_option *option, char *text)
{
    (void)option;
    hl_append(text, HL_TEXT_SIZE, "1x1 to %dx%d", HL_MAX_ANTENNAS, HL_MAX_ANTENNAS);
}

const hl_option_type hl_type_antennas = {
    .parse = parse_antennas, .format = format_antennas, .describe = describe_antennas};

/* Splits "Kind: PATH" into the simplified kind and the path as typed, or NULL without a colon. */
static const char *split_kind(const char *text, char kind[HL_TEXT_SIZE])
{
    const char *colon = strchr(text, ':');
    (void)snprintf(kind, HL_TEXT_SIZE, "%.*s", (int)strcspn(text, ":"), text);
    hl_simplify(kind);
    return colon ? colon + 1 + strspn(colon + 1, " \t") : NULL;
}

/* A path from an INI file may also be relative to that file. */
static void append_located(char *text, const char *path, const char *config_path)
{
    const char *slash = config_path ? strrchr(config_path, '/') : NULL;
    char beside[HL_TEXT_SIZE] = "";
    if (slash && *path != '/' && access(path, F_OK) != 0)
        hl_append(beside, HL_TEXT_SIZE, "%.*s/%s", (int)(slash - config_path), config_path, path);
    hl_append(text, HL_TEXT_SIZE, "%s", *beside && access(beside, F_OK) == 0 ? beside : path);
}

bool hl_path_after_kind(const char *text, const char *config_path, char path[HL_TEXT_SIZE])
{
    char kind[HL_TEXT_SIZE];
    const char *source = split_kind(text, kind);
    *path = '\0';
    if (source)
        append_located(path, source, config_path);
    return *path;
}

static bool parse_codebook(const hl_setting *setting, hl_error *error)
{
    char name[HL_TEXT_SIZE];
    const char *path = split_kind(setting->text, name);
    if (path) {
        hl_append(name, HL_TEXT_SIZE, ":");
        append_located(name, path, setting->config_path);
    }
    return hl_type_text.parse(&(hl_setting){.text = name, .field = setting->field}, error);
}

const hl_option_type hl_type_codebook = {
    .parse = parse_codebook, .format = hl_format_text, .verbatim = true};

static bool parse_call_sign(const hl_setting *setting, hl_error *error)
{
    char sign[HL_CALL_SIGN_SIZE] = "";
    for (int index = 0; setting->text[index]; index++) {
        char typed = setting->text[index];
        char capital = (char)(typed >= 'a' && typed <= 'z' ? typed - 'a' + 'A' : typed);
        if (index == HL_CALL_SIGN_SIZE - 1 || !hl_is_call_sign_character(capital))
            return hl_refuse(error, "give up to %d letters, digits, / and -, such as N0CALL-1",
                             HL_CALL_SIGN_SIZE - 1);
        sign[index] = capital;
    }
    memcpy(setting->field, sign, sizeof sign);
    return true;
}

const hl_option_type hl_type_call_sign = {
    .parse = parse_call_sign, .format = hl_format_text, .verbatim = true};

static bool load_matrix(const hl_setting *setting, const char *source, hl_channel_matrix *matrix,
                        hl_error *error)
{
    if (*source == '[')
        return hl_matrix_text_read(source, matrix, error);
    char path[HL_TEXT_SIZE] = "";
    append_located(path, source, setting->config_path);
    char *text = hl_text_file_read(path, error);
    if (!text)
        return false;
    bool parsed = hl_matrix_text_read(text, matrix, error);
    free(text);
    return parsed || hl_refuse(error, "%s: %s", path, error->text);
}

static bool parse_channel(const hl_setting *setting, hl_error *error)
{
    hl_channel_spec *spec = setting->field;
    char name[HL_TEXT_SIZE];
    const char *source = split_kind(setting->text, name);
    int kind = hl_choice_find(hl_channel_kind_name, name);
    if (kind < 0 || (kind == HL_CHANNEL_MATRIX ? !source || !*source : source != NULL))
        return hl_refuse_value(setting->option, setting->text, error);
    spec->kind = (hl_channel_kind)kind;
    spec->matrix = (hl_channel_matrix){0};
    return !source || load_matrix(setting, source, &spec->matrix, error);
}

/* A matrix is written out, so that the result does not depend on its file. */
static void format_channel(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_channel_spec *spec = field;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", hl_channel_kind_name((int)spec->kind));
    if (spec->kind != HL_CHANNEL_MATRIX)
        return;
    for (int row = 0; row < spec->matrix.rows; row++) {
        hl_append(text, HL_TEXT_SIZE, "%s", row ? "; " : ":[");
        for (int column = 0; column < spec->matrix.columns; column++) {
            float complex entry = spec->matrix.entry[row][column];
            char real[HL_NUMBER_SIZE];
            char imaginary[HL_NUMBER_SIZE];
            hl_append(text, HL_TEXT_SIZE, "%s%s%s%sj", column ? " " : "",
                      hl_float_format(crealf(entry), real), cimagf(entry) < 0 ? "" : "+",
                      hl_float_format(cimagf(entry), imaginary));
        }
    }
    hl_append(text, HL_TEXT_SIZE, "]");
}

static const char *channel_form(int kind)
{
    return kind == HL_CHANNEL_MATRIX ? "matrix:FILE" : hl_channel_kind_name(kind);
}

static void describe_channel(const hl_option *option, char *text)
{
    (void)option;
    hl_choices_describe(channel_form, text);
}

const hl_option_type hl_type_channel = {.parse = parse_channel,
                                        .format = format_channel,
                                        .describe = describe_channel,
                                        .verbatim = true};

static bool parse_snr_range(const hl_setting *setting, hl_error *error)
{
    char text[HL_TEXT_SIZE];
    (void)snprintf(text, sizeof text, "%s", setting->text);
    double values[3] = {0, 0, 1};
    int count = 0;
    char *rest = text;
    for (; rest && count < HL_COUNT(values); count++) {
        char *part = strsep(&rest, ":");
        hl_simplify(part);
        if (!hl_parse_in_range(setting->option, part, &values[count], error))
            return false;
    }
    hl_snr_range range = {values[0], count > 1 ? values[1] : values[0], values[2]};
    double span_db = range.to_db - range.from_db;
    /* MATLAB's order is FROM:STEP:TO, which would pass for a range of one point. */
    if (rest || span_db < 0 || range.step_db <= 0 ||
        (span_db > 0 && range.step_db > span_db * (1 + 1e-7)))
        return hl_refuse(error, "'%.40s' is not a rising range; write FROM:TO:STEP, as in -2:10:1",
                         setting->text);
    if (span_db / range.step_db >= MAX_SNR_POINTS)
        return hl_refuse(error, "the range has over %d points; take a larger step", MAX_SNR_POINTS);
    *(hl_snr_range *)setting->field = range;
    return true;
}

static void format_snr_range(const hl_option *option, const void *field, char *text)
{
    const hl_snr_range *range = field;
    char to[HL_NUMBER_SIZE];
    char step[HL_NUMBER_SIZE];
    hl_number_format(range->from_db, option->unit, text);
    if (range->to_db > range->from_db)
        hl_append(text, HL_TEXT_SIZE, ":%s:%s", hl_number_format(range->to_db, option->unit, to),
                  hl_number_format(range->step_db, option->unit, step));
}

static void describe_snr_range(const hl_option *option, char *text)
{
    hl_type_real.describe(option, text);
}

const hl_option_type hl_type_snr_range = {
    .parse = parse_snr_range, .format = format_snr_range, .describe = describe_snr_range};

/* One number, or the range of a measured curve. */
static bool parse_real_or_range(const hl_setting *setting, hl_error *error)
{
    hl_snr_range *range = setting->field;
    bool has_steps = strchr(setting->text, ':');
    if (!(has_steps ? hl_type_snr_range : hl_type_real).parse(setting, error))
        return false;
    if (!has_steps || range->to_db == range->from_db)
        range->step_db = 0;
    return true;
}

static void format_real_or_range(const hl_option *option, const void *field, char *text)
{
    const hl_snr_range *range = field;
    (hl_is_range(*range) ? hl_type_snr_range : hl_type_real).format(option, field, text);
}

const hl_option_type hl_type_real_or_range = {
    .parse = parse_real_or_range, .format = format_real_or_range, .describe = describe_snr_range};

static bool parse_shard(const hl_setting *setting, hl_error *error)
{
    char *end = NULL;
    long index = strtol(setting->text, &end, 10);
    long count = *end == '/' ? strtol(end + 1, &end, 10) : 0;
    if (*end || index < 1 || index > count || count > HL_MAX_SHARDS)
        return hl_refuse(error, "'%.40s' is no shard; write I/N, with I from 1 to N and N up to %d",
                         setting->text, HL_MAX_SHARDS);
    *(hl_shard *)setting->field = (hl_shard){(int)index - 1, (int)count};
    return true;
}

static void format_shard(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_shard *shard = field;
    (void)snprintf(text, HL_TEXT_SIZE, "%d/%d", shard->index + 1, shard->count);
}

const hl_option_type hl_type_shard = {.parse = parse_shard, .format = format_shard};

static const char *isa_choice(int index)
{
    if (index == HL_ISA_COUNT)
        return "auto";
    return index < HL_ISA_COUNT ? hl_isa_name((hl_isa)index) : NULL;
}

static bool parse_isa(const hl_setting *setting, hl_error *error)
{
    int index = hl_choice_find(isa_choice, setting->text);
    if (index < 0)
        return hl_refuse_value(setting->option, setting->text, error);
    hl_isa isa = index == HL_ISA_COUNT ? hl_isa_best() : (hl_isa)index;
    if (!hl_isa_supported(isa))
        return hl_refuse(error, "this CPU lacks %s; its best is %s", hl_isa_name(isa),
                         hl_isa_name(hl_isa_best()));
    *(hl_isa *)setting->field = isa;
    return true;
}

/* The best one is written as auto, so that the file also runs on another CPU. */
static void format_isa(const hl_option *option, const void *field, char *text)
{
    (void)option;
    hl_isa isa = *(const hl_isa *)field;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", isa == hl_isa_best() ? "auto" : hl_isa_name(isa));
}

static void describe_isa(const hl_option *option, char *text)
{
    (void)option;
    hl_choices_describe(isa_choice, text);
}

const hl_option_type hl_type_isa = {
    .parse = parse_isa, .format = format_isa, .describe = describe_isa};
