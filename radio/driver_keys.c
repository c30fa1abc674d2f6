#include "radio/driver_keys.h"

#include "phy/base/append.h"
#include "phy/base/decimal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BOTH_WAYS = -1, SIDE_PREFIX_LENGTH = 3 };
#define READ_BACK_TOLERANCE 1e-4

typedef struct {
    char key[HL_RADIO_NAME_SIZE], value[HL_CONTROL_TEXT_SIZE];
    int direction; /* that "rx:" or "tx:" keeps it to, or BOTH_WAYS */
} pair;

typedef struct {
    SoapySDRArgInfo *infos;
    size_t count;
} key_list;

static void copy_trimmed(const char *from, size_t length, char *to, size_t size)
{
    size_t blanks = strspn(from, " \t");
    blanks = blanks < length ? blanks : length;
    for (length -= blanks; length && strchr(" \t", from[blanks + length - 1]);)
        length--;
    (void)snprintf(to, size, "%.*s", (int)length, from + blanks);
}

/* Takes the next pair off the text, in the user's order, which SoapySDR's own parser would lose. */
static bool next_pair(const char **markup, pair *found)
{
    const char *text = *markup + strspn(*markup, ", \t");
    if (!*text)
        return false;
    *markup = text + strcspn(text, ",");
    found->direction = BOTH_WAYS;
    if (strncasecmp(text, "rx:", SIDE_PREFIX_LENGTH) == 0)
        found->direction = SOAPY_SDR_RX;
    if (strncasecmp(text, "tx:", SIDE_PREFIX_LENGTH) == 0)
        found->direction = SOAPY_SDR_TX;
    text += found->direction == BOTH_WAYS ? 0 : SIDE_PREFIX_LENGTH;
    const char *key_end = text + strcspn(text, "=,"), *value = key_end + (*key_end == '=');
    copy_trimmed(text, (size_t)(key_end - text), found->key, sizeof found->key);
    copy_trimmed(value, (size_t)(*markup - value), found->value, sizeof found->value);
    return true;
}

bool hl_driver_keys_check(const char *markup, hl_error *error)
{
    for (pair one; next_pair(&markup, &one);) {
        if (!*one.key || !*one.value)
            return hl_refuse(error,
                             "'%.40s' needs a %s; write KEY=VALUE, with commas between pairs",
                             *one.key ? one.key : one.value, *one.key ? "value" : "key");
        pair other;
        for (const char *rest = markup; next_pair(&rest, &other);)
            if (other.direction == one.direction && strcasecmp(other.key, one.key) == 0)
                return hl_refuse(error, "%s is given twice; keep one", one.key);
    }
    return true;
}

static bool applies(const pair *one, int direction, const hl_channel_set used[2])
{
    return used[direction].count && (one->direction == BOTH_WAYS || one->direction == direction);
}

static key_list list_device_settings(const hl_driver *driver)
{
    key_list list = {0};
    list.infos = SoapySDRDevice_getSettingInfo(driver->device, &list.count);
    return list;
}

static key_list list_channel_settings(const hl_driver *driver, int direction)
{
    key_list list = {0};
    list.infos = SoapySDRDevice_getChannelSettingInfo(driver->device, direction, 0, &list.count);
    return list;
}

static key_list list_stream_arguments(const hl_driver *driver, int direction)
{
    key_list list = {0};
    list.infos = SoapySDRDevice_getStreamArgsInfo(driver->device, direction, 0, &list.count);
    return list;
}

static void release(key_list list)
{
    if (list.infos)
        SoapySDRArgInfoList_clear(list.infos, list.count);
}

static const SoapySDRArgInfo *find_key(key_list list, const char *key)
{
    for (size_t i = 0; list.infos && i < list.count; i++)
        if (strcasecmp(list.infos[i].key, key) == 0)
            return &list.infos[i];
    return NULL;
}

/* Releases the list. */
static bool has_key(key_list list, const char *key)
{
    bool found = find_key(list, key);
    release(list);
    return found;
}

static hl_list_text describe_values(const SoapySDRArgInfo *info)
{
    static const char *const TYPES[] = {
        [SOAPY_SDR_ARG_INFO_INT] = "INTEGER", [SOAPY_SDR_ARG_INFO_FLOAT] = "NUMBER"};
    hl_list_text values = {""};
    if (info->type == SOAPY_SDR_ARG_INFO_BOOL)
        return (hl_list_text){"true|false"};
    for (size_t i = 0; i < info->numOptions; i++)
        hl_append(values.text, sizeof values.text, "%s%s", i ? "|" : "", info->options[i]);
    if (!info->numOptions && info->range.maximum > info->range.minimum)
        hl_append(values.text, sizeof values.text, "%g..%g", info->range.minimum,
                  info->range.maximum);
    else if (!info->numOptions)
        hl_append(values.text, sizeof values.text, "%s",
                  (int)info->type < HL_COUNT(TYPES) ? TYPES[info->type] : "TEXT");
    return values;
}

/* Releases the list. Values that would not fit are left out. */
static void describe_keys(key_list list, hl_names *names)
{
    for (size_t i = 0; list.infos && i < list.count; i++) {
        char entry[HL_RADIO_NAME_SIZE];
        if (snprintf(entry, sizeof entry, "%s=%s", list.infos[i].key,
                     describe_values(&list.infos[i]).text) >= (int)sizeof entry)
            (void)snprintf(entry, sizeof entry, "%s", list.infos[i].key);
        hl_names_add(names, entry);
    }
    release(list);
}

hl_names hl_driver_describe_settings(const hl_driver *driver)
{
    hl_names names = {0};
    describe_keys(list_device_settings(driver), &names);
    describe_keys(list_channel_settings(driver, SOAPY_SDR_RX), &names);
    describe_keys(list_channel_settings(driver, SOAPY_SDR_TX), &names);
    return names;
}

hl_names hl_driver_describe_stream_arguments(const hl_driver *driver, int direction)
{
    hl_names names = {0};
    describe_keys(list_stream_arguments(driver, direction), &names);
    return names;
}

/* NAN unless all of the text is a finite number. */
static double read_number(const char *text)
{
    double value = hl_read_number(text, '\0');
    return isfinite(value) ? value : NAN;
}

/* "true" or "false", which is all that some drivers understand, or NULL. */
static const char *read_switch(const char *text)
{
    static const char *const WORDS[] = {"false", "true", "0", "1", "off", "on", "no", "yes"};
    for (int i = 0; i < HL_COUNT(WORDS); i++)
        if (strcasecmp(text, WORDS[i]) == 0)
            return WORDS[i % 2];
    return NULL;
}

/* The value as the driver spells it, or NULL if it has no such value. */
static const char *admit_value(const SoapySDRArgInfo *info, const char *value)
{
    if (info->type == SOAPY_SDR_ARG_INFO_BOOL)
        return read_switch(value);
    for (size_t i = 0; i < info->numOptions; i++)
        if (strcasecmp(info->options[i], value) == 0)
            return info->options[i];
    if (info->numOptions || info->type == SOAPY_SDR_ARG_INFO_STRING)
        return info->numOptions ? NULL : value;
    double number = read_number(value);
    bool outside = info->range.maximum > info->range.minimum &&
                   (number < info->range.minimum || number > info->range.maximum);
    bool fractional = info->type == SOAPY_SDR_ARG_INFO_INT && number != floor(number);
    return isnan(number) || outside || fractional ? NULL : value;
}

/* Respells a pair as the list has it. A key that is not listed is left alone. Releases the list. */
static bool admit(const hl_driver *driver, const char *option, key_list list, pair *one,
                  hl_error *error)
{
    const SoapySDRArgInfo *info = find_key(list, one->key);
    const char *value = info ? admit_value(info, one->value) : one->value;
    if (info && !value)
        hl_refuse(error, "%s has no value \"%.64s\" for %s; give %s %s=%s", driver->name,
                  one->value, info->key, option, info->key, describe_values(info).text);
    if (value && value != one->value)
        (void)snprintf(one->value, sizeof one->value, "%s", value);
    if (info)
        (void)snprintf(one->key, sizeof one->key, "%s", info->key);
    release(list);
    return value;
}

static bool refuse_key(const hl_driver *driver, const char *kind, const char *option,
                       const pair *one, const hl_names *listed, hl_error *error)
{
    if (!listed->count)
        return hl_refuse(error, "the driver of %s lists no %ss; take %s out of %s", driver->name,
                         kind, one->key, option);
    return hl_refuse(error, "%s has no %s \"%s\"; give %s one of: %s", driver->name, kind, one->key,
                     option, hl_names_join(listed, " ").text);
}

static bool is_same_value(const char *written, const char *read)
{
    double number = read_number(written);
    return strcasecmp(written, read) == 0 ||
           (read_switch(written) && read_switch(written) == read_switch(read)) ||
           fabs(read_number(read) - number) <= READ_BACK_TOLERANCE * fabs(number);
}

static bool refuse_setting(const hl_driver *driver, const pair *one, int code, hl_error *error)
{
    return hl_refuse(error, "%s refuses %s=%.64s: %s; change it in --device-settings", driver->name,
                     one->key, one->value, hl_driver_why(driver, code).text);
}

/* A setting that is an action, such as loading a file, reads back as nothing. */
static bool confirm(const hl_driver *driver, const pair *one, const char *read, hl_list_text *taken,
                    hl_error *error)
{
    if (*read && !is_same_value(one->value, read))
        return hl_refuse(error, "%s keeps %s at %.64s, not %.64s; change it in --device-settings",
                         driver->name, one->key, read, one->value);
    if (taken)
        hl_append(taken->text, sizeof taken->text, "%s%s=%s", *taken->text ? "," : "", one->key,
                  *read ? read : one->value);
    return true;
}

/* Drivers have settings that they do not list. One that reads back as written is real. */
static bool write_device_setting(const hl_driver *driver, pair *one, hl_list_text *taken,
                                 hl_error *error)
{
    bool listed = has_key(list_device_settings(driver), one->key);
    if (!admit(driver, "--device-settings", list_device_settings(driver), one, error))
        return false;
    int code = SoapySDRDevice_writeSetting(driver->device, one->key, one->value);
    if (code != 0 && listed)
        return refuse_setting(driver, one, code, error);
    char read[HL_CONTROL_TEXT_SIZE] = "";
    if (code == 0)
        hl_take_string(SoapySDRDevice_readSetting(driver->device, one->key), read, sizeof read);
    if (listed || is_same_value(one->value, read))
        return confirm(driver, one, read, taken, error);
    hl_names known = hl_driver_describe_settings(driver);
    return refuse_key(driver, "setting", "--device-settings", one, &known, error);
}

static bool write_channel_settings(const hl_driver *driver, pair *one, int direction,
                                   const hl_channel_set *channels, hl_list_text *taken,
                                   hl_error *error)
{
    if (!admit(driver, "--device-settings", list_channel_settings(driver, direction), one, error))
        return false;
    for (int i = 0; i < channels->count; i++) {
        size_t channel = channels->numbers[i];
        int code = SoapySDRDevice_writeChannelSetting(driver->device, direction, channel, one->key,
                                                      one->value);
        if (code != 0)
            return refuse_setting(driver, one, code, error);
        char read[HL_CONTROL_TEXT_SIZE];
        hl_take_string(
            SoapySDRDevice_readChannelSetting(driver->device, direction, channel, one->key), read,
            sizeof read);
        if (!confirm(driver, one, read, i ? NULL : taken, error))
            return false;
    }
    return true;
}

bool hl_driver_write_settings(const hl_driver *driver, const char *markup, hl_setting_scope scope,
                              const hl_channel_set used[2], hl_list_text *taken, hl_error *error)
{
    for (pair one; next_pair(&markup, &one);) {
        bool for_device = applies(&one, SOAPY_SDR_RX, used) || applies(&one, SOAPY_SDR_TX, used);
        bool is_device_key = has_key(list_device_settings(driver), one.key);
        for (int direction = 0; direction < 2 && !is_device_key; direction++) {
            if (!has_key(list_channel_settings(driver, direction), one.key))
                continue;
            for_device = false;
            if (scope == HL_CHANNEL_SETTINGS && applies(&one, direction, used) &&
                !write_channel_settings(driver, &one, direction, &used[direction], taken, error))
                return false;
        }
        if (scope == HL_DEVICE_SETTINGS && for_device &&
            !write_device_setting(driver, &one, taken, error))
            return false;
    }
    return true;
}

static bool is_unlisted_argument(const hl_driver *driver, const char *key)
{
    const char *const *keys = driver->quirks->unlisted_stream_arguments;
    for (int i = 0; i < HL_MAX_UNLISTED_ARGUMENTS && keys[i]; i++)
        if (strcmp(keys[i], key) == 0)
            return true;
    return false;
}

static bool add_stream_argument(const hl_driver *driver, pair *one, int direction,
                                SoapySDRKwargs *arguments, hl_error *error)
{
    hl_names known = hl_driver_describe_stream_arguments(driver, direction);
    if (!known.count) {
        hl_notify(driver->notices, "%s lists no stream arguments, so %s is passed on unchecked",
                  driver->name, one->key);
    } else if (!has_key(list_stream_arguments(driver, direction), one->key) &&
               !is_unlisted_argument(driver, one->key)) {
        bool is_for_other_side = one->direction == BOTH_WAYS &&
                                 has_key(list_stream_arguments(driver, !direction), one->key);
        return is_for_other_side ||
               refuse_key(driver, "stream argument", "--stream-args", one, &known, error);
    }
    return admit(driver, "--stream-args", list_stream_arguments(driver, direction), one, error) &&
           (SoapySDRKwargs_set(arguments, one->key, one->value) == 0 ||
            hl_fail(error, "out of memory for the stream's arguments"));
}

bool hl_driver_stream_arguments(const hl_driver *driver, const char *markup, int direction,
                                const hl_channel_set used[2], SoapySDRKwargs *arguments,
                                hl_error *error)
{
    const hl_direction_quirks *quirks = hl_quirks_of(driver->quirks, direction);
    const char *needed = used[direction].count > 1 && quirks->two_channel_stream_arguments
                             ? quirks->two_channel_stream_arguments
                             : quirks->stream_arguments;
    *arguments = SoapySDRKwargs_fromString(needed ? needed : "");
    for (pair one; next_pair(&markup, &one);)
        if (applies(&one, direction, used) &&
            !add_stream_argument(driver, &one, direction, arguments, error))
            return false;
    return true;
}
