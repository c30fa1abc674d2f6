/* The types of the options that name an MCS, schemes, receivers and patterns. */
#include "modem/config/spelling.h"
#include "modem/config/types.h"
#include "phy/base/append.h"

#include <stdio.h>
#include <string.h>

static bool read_names(const hl_setting *setting, char names[HL_TEXT_SIZE], hl_error *error)
{
    return hl_type_name.parse(&(hl_setting){.text = setting->text, .field = names}, error);
}

static bool parse_mcs(const hl_setting *setting, hl_error *error)
{
    char name[HL_TEXT_SIZE];
    *(hl_mcs *)setting->field = (hl_mcs){0};
    return read_names(setting, name, error) &&
           (strcmp(name, "auto") == 0 || hl_mcs_parse(name, setting->field, error));
}

static void format_mcs(const hl_option *option, const void *field, char *text)
{
    (void)option;
    hl_mcs_name(*(const hl_mcs *)field, text);
}

const hl_option_type hl_type_mcs = {.parse = parse_mcs, .format = format_mcs};

/* Replaces the error where a part of the joined name is a near miss. */
static bool suggest_scheme(char *joined, hl_error *error)
{
    for (const char *name = NULL; (name = strsep(&joined, "+ "));) {
        hl_suggestion suggestion = {.typed = name};
        for (int index = 0; hl_scheme_preset_at(index); index++)
            hl_suggestion_offer(&suggestion, hl_scheme_preset_at(index)->name);
        if (suggestion.best && strcmp(suggestion.best, name) != 0)
            return hl_refuse(error, "there is no scheme '%.40s'; %s", name,
                             hl_suggestion_phrase(&suggestion, "", ""));
    }
    return false;
}

static bool parse_schemes(const hl_setting *setting, hl_error *error)
{
    hl_scheme_list *list = memset(setting->field, 0, sizeof *list);
    char names[HL_TEXT_SIZE], name[HL_TEXT_SIZE];
    if (!read_names(setting, names, error))
        return false;
    for (const char *rest = strcmp(names, "auto") ? names : NULL; hl_next_item(&rest, name);) {
        if (list->count == HL_MAX_LISTED_SCHEMES)
            return hl_refuse(error, "it lists more than %d schemes; split the run", list->count);
        if (!hl_scheme_parse(name, &list->schemes[list->count], error))
            return suggest_scheme(name, error);
        hl_append(list->names[list->count++], HL_SCHEME_NAME_SIZE, "%s", name);
    }
    return true;
}

static void format_schemes(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_scheme_list *list = field;
    (void)snprintf(text, HL_TEXT_SIZE, "%s", list->count ? "" : "auto");
    for (int i = 0; i < list->count; i++)
        hl_append(text, HL_TEXT_SIZE, "%s%s", i ? "," : "", list->names[i]);
}

const hl_option_type hl_type_schemes = {.parse = parse_schemes, .format = format_schemes};

static bool parse_receivers(const hl_setting *setting, hl_error *error)
{
    hl_receiver_list *list = memset(setting->field, 0, sizeof *list);
    char names[HL_TEXT_SIZE], name[HL_TEXT_SIZE];
    if (!read_names(setting, names, error))
        return false;
    for (const char *rest = names; hl_next_item(&rest, name);) {
        hl_receiver_kind kind = HL_RECEIVER_MMSE;
        if (!hl_receiver_parse(name, &kind, error))
            return false;
        for (int i = 0; i < list->count; i++)
            if (list->kinds[i] == kind)
                return hl_refuse(error, "it lists %s twice; name it once", name);
        list->kinds[list->count++] = kind;
    }
    return true;
}

static void format_receivers(const hl_option *option, const void *field, char *text)
{
    (void)option;
    const hl_receiver_list *list = field;
    *text = '\0';
    for (int i = 0; i < list->count; i++)
        hl_append(text, HL_TEXT_SIZE, "%s%s", i ? "," : "", hl_receiver_name(list->kinds[i]));
}

const hl_option_type hl_type_receivers = {.parse = parse_receivers, .format = format_receivers};

static bool parse_patterns(const hl_setting *setting, hl_error *error)
{
    hl_custom_patterns *patterns = memset(setting->field, 0, sizeof *patterns);
    return hl_type_text.parse(setting, error) &&
           (!*setting->text || hl_pattern_table_parse(setting->text, &patterns->table, error));
}

const hl_option_type hl_type_patterns = {
    .parse = parse_patterns, .format = hl_format_text, .verbatim = true};
