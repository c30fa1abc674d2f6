/* Reads and writes one option's value, and defines the types that any option may have. */
#include "modem/config/types.h"

#include "modem/config/spelling.h"
#include "phy/base/append.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void hl_option_format(const hl_option *option, const hl_config *config, char text[HL_TEXT_SIZE])
{
    option->type->format(option, (const char *)config + option->offset, text);
}

void hl_option_describe(const hl_option *option, char text[HL_TEXT_SIZE])
{
    text[0] = '\0';
    if (option->type->describe)
        option->type->describe(option, text);
}

bool hl_option_is_left_open(const hl_option *option, const hl_config *config)
{
    return option->given_offset && !*(const bool *)((const char *)config + option->given_offset);
}

bool hl_option_set(const hl_option *option, const char *text, const char *config_path,
                   hl_config *config, hl_error *error)
{
    char plain[HL_TEXT_SIZE];
    if (snprintf(plain, sizeof plain, "%s", text) >= HL_TEXT_SIZE)
        return hl_refuse(error, "the value is over the limit of %d bytes", HL_TEXT_SIZE - 1);
    if (plain[strcspn(plain, "\r\n")])
        return hl_refuse(error, "the value holds a line break; write it on one line");
    if (!option->type->verbatim)
        hl_simplify(plain);
    hl_setting setting = {option, plain, config_path, (char *)config + option->offset};
    if (!option->type->parse(&setting, error))
        return false;
    if (option->given_offset)
        *(bool *)((char *)config + option->given_offset) = true;
    return true;
}

bool hl_refuse_value(const hl_option *option, const char *text, hl_error *error)
{
    char allowed[HL_TEXT_SIZE];
    hl_option_describe(option, allowed);
    if (!*text)
        return hl_refuse(error, "the value is empty; use %s", allowed);
    return hl_refuse(error, "'%.40s' is not allowed; use %s", text, allowed);
}

static bool parse_switch(const hl_setting *setting, hl_error *error)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    for (int i = 0; i < HL_COUNT(words); i++) {
        if (strcmp(setting->text, words[i]) == 0) {
            *(bool *)setting->field = i % 2;
            return true;
        }
    }
    return hl_refuse(error, "'%.40s' is not allowed; use yes or no", setting->text);
}

static void format_switch(const hl_option *option, const void *field, char *text)
{
    (void)option;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", *(const bool *)field ? "yes" : "no");
}

const hl_option_type hl_type_switch = {.parse = parse_switch, .format = format_switch};

bool hl_parse_in_range(const hl_option *option, const char *text, double *value, hl_error *error)
{
    if (option->has_auto && strcmp(text, "auto") == 0) {
        *value = option->auto_value;
        return true;
    }
    if (!*text)
        return hl_refuse_value(option, text, error);
    if (!hl_number_parse(text, option->unit, value, error))
        return false;
    return (*value >= option->low && *value <= option->high) ||
           hl_refuse_value(option, text, error);
}

static void format_number(const hl_option *option, double value, char *text)
{
    if (option->has_auto && (isnan(value) || value == option->auto_value))
        (void)snprintf(text, HL_TEXT_SIZE, "auto");
    else
        hl_number_format(value, option->unit, text);
}

static void describe_range(const hl_option *option, char *text)
{
    char low[HL_NUMBER_SIZE];
    char high[HL_NUMBER_SIZE];
    if (option->values)
        hl_append(text, HL_TEXT_SIZE, "%s", option->values);
    else
        hl_append(text, HL_TEXT_SIZE, "%s to %s", hl_number_format(option->low, option->unit, low),
                  hl_number_format(option->high, option->unit, high));
    hl_append(text, HL_TEXT_SIZE, "%s%s", hl_unit_label(option->unit),
              option->has_auto ? ", or auto" : "");
}

static bool parse_real(const hl_setting *setting, hl_error *error)
{
    return hl_parse_in_range(setting->option, setting->text, setting->field, error);
}

static void format_real(const hl_option *option, const void *field, char *text)
{
    format_number(option, *(const double *)field, text);
}

const hl_option_type hl_type_real = {
    .parse = parse_real, .format = format_real, .describe = describe_range};

static bool parse_integer(const hl_setting *setting, hl_error *error)
{
    double value = 0;
    if (!hl_parse_in_range(setting->option, setting->text, &value, error))
        return false;
    /* 1.000 is a thousand in much of Europe. */
    const char *point = strchr(setting->text, '.');
    bool maybe_thousands = point && point == strrchr(setting->text, '.') && strlen(point) == 4 &&
                           strspn(point + 1, "0123456789") == 3;
    if (value != floor(value) || maybe_thousands)
        return hl_refuse(error, "'%.40s' is not a whole number; write one without a point",
                         setting->text);
    *(int *)setting->field = (int)value;
    return true;
}

static void format_integer(const hl_option *option, const void *field, char *text)
{
    format_number(option, *(const int *)field, text);
}

const hl_option_type hl_type_integer = {
    .parse = parse_integer, .format = format_integer, .describe = describe_range};

/* No larger than JSON's writer can hold. */
static bool parse_seed(const hl_setting *setting, hl_error *error)
{
    const char *text = setting->text;
    char *end = NULL;
    errno = 0;
    long long seed = strtoll(text, &end, strncmp(text, "0x", 2) == 0 ? 16 : 10);
    if (end == text || *end || errno || seed < 0)
        return hl_refuse_value(setting->option, text, error);
    *(uint64_t *)setting->field = (uint64_t)seed;
    return true;
}

static void format_seed(const hl_option *option, const void *field, char *text)
{
    (void)option;
    (void)snprintf(text, HL_TEXT_SIZE, "%" PRIu64, *(const uint64_t *)field);
}

static void describe_seed(const hl_option *option, char *text)
{
    (void)option;
    hl_append(text, HL_TEXT_SIZE, "a whole number from 0 to 2^63 - 1");
}

const hl_option_type hl_type_seed = {
    .parse = parse_seed, .format = format_seed, .describe = describe_seed};

bool hl_next_item(const char **text, char item[HL_TEXT_SIZE])
{
    if (!*text)
        return false;
    *text += strspn(*text, " ");
    int length = (int)strcspn(*text, ",");
    (void)snprintf(item, HL_TEXT_SIZE, "%.*s", length, *text);
    *text = (*text)[length] ? *text + length + 1 : NULL;
    while (length > 0 && item[length - 1] == ' ')
        item[--length] = '\0';
    return true;
}

int hl_choice_find(const char *(*choice)(int index), const char *text)
{
    for (int index = 0; choice(index); index++)
        if (hl_same_name(text, choice(index)))
            return index;
    return -1;
}

void hl_choices_describe(const char *(*choice)(int index), char *text)
{
    for (int index = 0; choice(index); index++) {
        const char *separator = choice(index + 1) ? ", " : " or ";
        hl_append(text, HL_TEXT_SIZE, "%s%s", index ? separator : "", choice(index));
    }
}

static bool parse_choice(const hl_setting *setting, hl_error *error)
{
    int index = hl_choice_find(setting->option->choice, setting->text);
    if (index < 0)
        return hl_refuse_value(setting->option, setting->text, error);
    *(int *)setting->field = index;
    return true;
}

static void format_choice(const hl_option *option, const void *field, char *text)
{
    const char *name = option->choice(*(const int *)field);
    (void)snprintf(text, HL_TEXT_SIZE, "%s", name ? name : "");
}

static void describe_choice(const hl_option *option, char *text)
{
    hl_choices_describe(option->choice, text);
}

const hl_option_type hl_type_choice = {
    .parse = parse_choice, .format = format_choice, .describe = describe_choice};

static bool parse_text(const hl_setting *setting, hl_error *error)
{
    (void)error;
    /* It also clears what was there, so that equal configurations are equal byte for byte. */
    (void)strncpy(setting->field, setting->text, HL_TEXT_SIZE - 1);
    return true;
}

void hl_format_text(const hl_option *option, const void *field, char *text)
{
    (void)option;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", (const char *)field);
}

const hl_option_type hl_type_text = {
    .parse = parse_text, .format = hl_format_text, .verbatim = true};

static bool parse_name(const hl_setting *setting, hl_error *error)
{
    if (!*setting->text)
        return hl_refuse(error, "the value is empty; give a name");
    char name[HL_TEXT_SIZE] = "";
    size_t length = 0;
    for (const char *at = setting->text; *at; at++) {
        bool beside_separator =
            length == 0 || strchr(",+", name[length - 1]) || strchr(",+ ", at[1]);
        if (*at != ' ' || !beside_separator)
            name[length++] = (char)(*at == '_' ? '-' : *at);
    }
    memcpy(setting->field, name, sizeof name);
    return true;
}

const hl_option_type hl_type_name = {.parse = parse_name, .format = hl_format_text};
