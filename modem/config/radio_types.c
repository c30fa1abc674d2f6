/* The kinds of value that a radio's controls take. */
#include "modem/config/spelling.h"
#include "modem/config/types.h"
#include "phy/base/append.h"
#include "radio/driver_keys.h"

#include <stdio.h>
#include <string.h>

static bool parse_decibels(const hl_option *option, char *text, double *db, hl_error *error)
{
    hl_simplify(text);
    return hl_parse_in_range(option, text, db, error);
}

static bool add_element(const hl_option *option, char *item, hl_gain *gain, hl_error *error)
{
    char *value = item + strcspn(item, "=");
    int length = (int)(value - item);
    while (length > 0 && item[length - 1] == ' ')
        length--;
    if (!*value || length == 0 || length >= HL_RADIO_NAME_SIZE)
        return hl_refuse(error, "'%.40s' is not NAME=DB; write elements as in LNA=24,VGA=16", item);
    if (gain->element_count == HL_MAX_GAIN_ELEMENTS)
        return hl_refuse(error, "name %d elements at most", HL_MAX_GAIN_ELEMENTS);
    hl_gain_element *element = &gain->elements[gain->element_count];
    memcpy(element->name, item, (size_t)length);
    for (int i = 0; i < gain->element_count; i++)
        if (strcasecmp(gain->elements[i].name, element->name) == 0)
            return hl_refuse(error, "%s is given twice; keep one", element->name);
    gain->element_count++;
    return parse_decibels(option, value + 1, &element->db, error) &&
           (!isnan(element->db) || hl_refuse(error, "%s needs a number", element->name));
}

/* An overall gain may come first, as in 30,LNA=24. */
static bool parse_gain(const hl_setting *setting, hl_error *error)
{
    hl_gain *gain = setting->field;
    memset(gain, 0, sizeof *gain);
    gain->overall_db = NAN;
    char item[HL_TEXT_SIZE];
    if (!strchr(setting->text, '=')) {
        (void)snprintf(item, sizeof item, "%s", setting->text);
        return parse_decibels(setting->option, item, &gain->overall_db, error);
    }
    bool is_first = true;
    for (const char *rest = setting->text; hl_next_item(&rest, item); is_first = false) {
        bool parsed = is_first && !strchr(item, '=')
                          ? parse_decibels(setting->option, item, &gain->overall_db, error)
                          : add_element(setting->option, item, gain, error);
        if (!parsed)
            return false;
    }
    return true;
}

static void format_gain(const hl_option *option, const void *field, char *text)
{
    const hl_gain *gain = field;
    char number[HL_NUMBER_SIZE];
    *text = '\0';
    if (!gain->element_count || !isnan(gain->overall_db))
        hl_type_real.format(option, &gain->overall_db, text);
    for (int i = 0; i < gain->element_count; i++)
        hl_append(text, HL_TEXT_SIZE, "%s%s=%s", *text ? "," : "", gain->elements[i].name,
                  hl_number_format(gain->elements[i].db, HL_UNIT_DB, number));
}

static void describe_gain(const hl_option *option, char *text)
{
    hl_type_real.describe(option, text);
}

const hl_option_type hl_type_gain = {
    .parse = parse_gain, .format = format_gain, .describe = describe_gain, .verbatim = true};

static bool parse_gain_or_range(const hl_setting *setting, hl_error *error)
{
    hl_radio_config *radio = setting->field;
    hl_setting part = {setting->option, setting->text, NULL, &radio->controls.tx.gain};
    radio->tx_gain_range = (hl_snr_range){0};
    if (!strchr(setting->text, ':'))
        return parse_gain(&part, error);
    char plain[HL_TEXT_SIZE];
    (void)snprintf(plain, sizeof plain, "%s", setting->text);
    hl_simplify(plain);
    hl_snr_range range = {0};
    if (!hl_type_real_or_range.parse(&(hl_setting){setting->option, plain, NULL, &range}, error))
        return false;
    radio->controls.tx.gain = (hl_gain){.overall_db = range.from_db};
    if (hl_is_range(range))
        radio->tx_gain_range = range;
    return true;
}

static void format_gain_or_range(const hl_option *option, const void *field, char *text)
{
    const hl_radio_config *radio = field;
    if (hl_is_range(radio->tx_gain_range))
        hl_type_real_or_range.format(option, &radio->tx_gain_range, text);
    else
        format_gain(option, &radio->controls.tx.gain, text);
}

const hl_option_type hl_type_gain_or_range = {.parse = parse_gain_or_range,
                                              .format = format_gain_or_range,
                                              .describe = describe_gain,
                                              .verbatim = true};

static bool parse_rf_channels(const hl_setting *setting, hl_error *error)
{
    hl_rf_channels *channels = setting->field;
    *channels = (hl_rf_channels){0};
    char item[HL_TEXT_SIZE];
    const char *rest = strcmp(setting->text, "auto") == 0 ? NULL : setting->text;
    while (hl_next_item(&rest, item)) {
        if (channels->count == HL_MAX_ANTENNAS)
            return hl_refuse(error, "name %d channels at most", HL_MAX_ANTENNAS);
        int *number = &channels->numbers[channels->count];
        if (!hl_type_integer.parse(&(hl_setting){setting->option, item, NULL, number}, error))
            return false;
        for (int i = 0; i < channels->count; i++)
            if (channels->numbers[i] == *number)
                return hl_refuse(error, "channel %d is given twice; each antenna needs its own",
                                 *number);
        channels->count++;
    }
    return true;
}

static void format_rf_channels(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_rf_channels *channels = field;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", channels->count ? "" : "auto");
    for (int i = 0; i < channels->count; i++)
        hl_append(text, HL_TEXT_SIZE, "%s%d", i ? "," : "", channels->numbers[i]);
}

static void describe_rf_channels(const hl_option *option, char *text)
{
    hl_append(text, HL_TEXT_SIZE, "numbers from %g to %g, or auto", option->low, option->high);
}

const hl_option_type hl_type_rf_channels = {
    .parse = parse_rf_channels, .format = format_rf_channels, .describe = describe_rf_channels};

static bool parse_driver_keys(const hl_setting *setting, hl_error *error)
{
    return hl_driver_keys_check(setting->text, error) && hl_type_text.parse(setting, error);
}

const hl_option_type hl_type_driver_keys = {
    .parse = parse_driver_keys, .format = hl_format_text, .verbatim = true};
