/* The schemes command. It builds the list as JSON, and prints the text form from that. */
#include <string.h>

#include "modem/config/types.h"
#include "modem/frame/link_plan.h"
#include "phy/base/append.h"
#include "ui/base/json.h"
#include "ui/commands/commands.h"

enum { LISTED_TRANSMISSIONS = 4 };

static json_t *pattern_of(const hl_format *format, int number, int alternative)
{
    hl_pattern patterns[2];
    int count = hl_format_patterns(format, number, alternative, patterns);
    char text[HL_TEXT_SIZE] = "";
    for (int index = 0; index < count; index++) {
        char part[HL_PATTERN_TEXT_SIZE];
        hl_pattern_format(patterns[index], format->tx_antennas, part);
        hl_append(text, HL_TEXT_SIZE, "%s%s", index ? " / " : "", part);
    }
    return json_string(text);
}

/* A list of transmissions for each alternative. */
static json_t *patterns_of(const hl_format *format)
{
    int space = format->scheme.space;
    int alternatives = space == HL_SPACE_ADAPTIVE ? HL_ALTERNATIVES : 1;
    int transmissions = space == HL_SPACE_CUSTOM ? format->custom.count : LISTED_TRANSMISSIONS;
    json_t *all = json_array();
    for (int choice = 0; choice < alternatives && !hl_scheme_is_precoded(format->scheme);
         choice++) {
        json_t *list = json_array();
        for (int number = 0; number < transmissions; number++)
            json_array_append_new(list, pattern_of(format, number, choice));
        json_array_append_new(all, list);
    }
    return all;
}

static json_t *layout_of(const hl_link_plan *plan)
{
    const hl_format *format = &plan->formats[0];
    json_t *bytes = json_object();
    for (hl_receiver_kind kind = 0; kind < HL_RECEIVER_COUNT; kind++)
        json_object_set_new(bytes, hl_receiver_name(kind),
                            json_integer((json_int_t)hl_receiver_memory_bytes(kind, format)));
    return json_pack("{si si so si so}", "tx_antennas", format->tx_antennas, "streams",
                     format->streams, "patterns", patterns_of(format), "precoders",
                     hl_scheme_is_precoded(format->scheme) ? plan->codebook.count : 0,
                     "soft_buffer_bytes", bytes);
}

/* Lists the layout for the antennas given, or for each count that works. Failures fill `error`. */
static json_t *layouts_of(const hl_request *request, const char *name, hl_error *error)
{
    bool antennas_given = hl_request_was_given(request, "antennas");
    hl_air_config air = request->config.air;
    (void)hl_air_set(&air, "scheme", name, error);
    json_t *layouts = json_array();
    for (int antennas = 1; antennas <= (antennas_given ? 1 : HL_MAX_ANTENNAS); antennas++) {
        hl_link_plan plan;
        if (!antennas_given)
            air.base_antennas = air.station_antennas = antennas;
        if (hl_link_plan_init(&plan, &air, HL_DOWNLINK, error))
            json_array_append_new(layouts, layout_of(&plan));
    }
    return layouts;
}

static json_t *scheme_of(const hl_request *request, const char *name, hl_error *error)
{
    json_t *scheme =
        json_pack("{ss so}", "scheme", name, "layouts", layouts_of(request, name, error));
    for (int index = 0; hl_scheme_preset_at(index); index++) {
        const hl_scheme_preset *preset = hl_scheme_preset_at(index);
        if (!strcmp(preset->name, name))
            json_object_update_new(scheme,
                                   json_pack("{ss si si}", "description", preset->description,
                                             "min_tx_antennas", preset->min_tx_antennas,
                                             "min_streams", preset->min_streams));
    }
    return scheme;
}

static bool list_schemes(const hl_request *request, json_t *schemes, hl_error *error)
{
    bool chosen = hl_request_was_given(request, "scheme");
    const hl_scheme_list *list = &request->config.air.schemes;
    if (!list->count)
        return hl_refuse(error,
                         "auto is no scheme of its own; leave out --scheme to list them all");
    for (int index = 0; chosen ? index < list->count : hl_scheme_preset_at(index) != NULL;
         index++) {
        const char *name = chosen ? list->names[index] : hl_scheme_preset_at(index)->name;
        json_t *scheme = scheme_of(request, name, error);
        json_array_append_new(schemes, scheme);
        /* chase comes first and works on any link, so its failure is that of another option. */
        bool must_work = chosen || index == 0 ||
                         (!strcmp(name, "custom") && hl_request_was_given(request, "patterns"));
        if (must_work && json_array_size(json_object_get(scheme, "layouts")) == 0)
            return false;
    }
    return true;
}

static int integer_at(const json_t *object, const char *key)
{
    return (int)json_integer_value(json_object_get(object, key));
}

static void print_layout(const json_t *layout)
{
    const json_t *alternatives = json_object_get(layout, "patterns");
    int antennas = integer_at(layout, "tx_antennas");
    if (integer_at(layout, "precoders"))
        (void)printf("    %d antennas: %d precoders of %d streams\n", antennas,
                     integer_at(layout, "precoders"), integer_at(layout, "streams"));
    for (size_t choice = 0; choice < json_array_size(alternatives); choice++) {
        const json_t *list = json_array_get(alternatives, choice);
        int indent = json_array_size(alternatives) > 1
                         ? printf("    %d antennas, alt %zu: ", antennas, choice + 1)
                         : printf("    %d antenna%s ", antennas, antennas > 1 ? "s:" : ": ");
        for (size_t number = 0; number < json_array_size(list); number++) {
            const char *pattern = json_string_value(json_array_get(list, number));
            if (number > 0 && strchr(pattern, '/'))
                (void)printf(",\n%*s%s", indent, "", pattern);
            else
                (void)printf("%s%s", number ? ", " : "", pattern);
        }
        (void)putchar('\n');
    }
}

static void print_scheme(const json_t *scheme, bool chosen)
{
    const char *name = ui_text_at(scheme, "scheme");
    const char *description = json_string_value(json_object_get(scheme, "description"));
    const json_t *layouts = json_object_get(scheme, "layouts");
    if (description)
        (void)printf("%-20s %d+  %s\n", name, integer_at(scheme, "min_tx_antennas"), description);
    else
        (void)printf("%s\n", name);
    hl_scheme parsed;
    bool plain = hl_scheme_parse(name, &parsed, NULL) &&
                 (parsed.space == HL_SPACE_CHASE || parsed.space == HL_SPACE_ARQ);
    for (size_t index = 0; (chosen || !plain) && index < json_array_size(layouts); index++)
        print_layout(json_array_get(layouts, index));
}

static void print_memory(const json_t *scheme, const hl_air_config *air)
{
    const json_t *layouts = json_object_get(scheme, "layouts");
    char mcs[HL_TEXT_SIZE];
    (void)printf("\nBytes that a receiver keeps of each %d-bit block of %s, %s:\n%-10s",
                 air->block_bits, ui_text_at(scheme, "scheme"), hl_air_format(air, "mcs", mcs),
                 "antennas");
    for (size_t index = 0; index < json_array_size(layouts); index++)
        (void)printf("%6d", integer_at(json_array_get(layouts, index), "tx_antennas"));
    for (hl_receiver_kind kind = 0; kind < HL_RECEIVER_COUNT; kind++) {
        (void)printf("\n%-9s ", hl_receiver_name(kind));
        for (size_t index = 0; index < json_array_size(layouts); index++)
            (void)printf(" %5d", integer_at(json_object_get(json_array_get(layouts, index),
                                                            "soft_buffer_bytes"),
                                            hl_receiver_name(kind)));
        (void)printf("  %s", hl_receiver_description(kind));
    }
    (void)putchar('\n');
}

static void print_text(const hl_request *request, const json_t *schemes)
{
    bool chosen = hl_request_was_given(request, "scheme");
    (void)puts("Each scheme, the transmit antennas that it needs, and what they send each time.\n"
               "-2* is minus the conjugate of symbol 2, and / parts two symbol times.\n"
               "A + joins schemes, as in stc+core.\n");
    for (size_t index = 0; index < json_array_size(schemes); index++)
        print_scheme(json_array_get(schemes, index), chosen);
    for (size_t index = 0; index < (chosen ? json_array_size(schemes) : 1); index++)
        print_memory(json_array_get(schemes, index), &request->config.air);
}

static void print_json(json_t *schemes)
{
    json_t *receivers = json_array();
    for (hl_receiver_kind kind = 0; kind < HL_RECEIVER_COUNT; kind++)
        json_array_append_new(receivers, json_pack("{ss ss}", "receiver", hl_receiver_name(kind),
                                                   "description", hl_receiver_description(kind)));
    json_t *root = json_pack("{si sO so}", "schema", 1, "schemes", schemes, "receivers", receivers);
    (void)json_dumpf(root, stdout, 0);
    (void)putchar('\n');
    json_decref(root);
}

static bool run(const hl_request *request, hl_error *error)
{
    json_t *schemes = json_array();
    bool good = list_schemes(request, schemes, error);
    if (good && request->config.json)
        print_json(schemes);
    else if (good)
        print_text(request, schemes);
    json_decref(schemes);
    return good;
}

static void settle(hl_request *request)
{
    hl_air_config *air = &request->config.air;
    air->block_bits = air->block_bits ? air->block_bits : 960;
}

/* Constellation rearrangement needs more than two bits a symbol, so QPSK is no default here. */
static const hl_preset PRESETS[] = {{"mcs", "16qam-1/2"}, {NULL, NULL}};

const ui_command ui_schemes_command = {
    .syntax = {.name = "schemes", .tag = HL_FOR_SCHEMES, .presets = PRESETS, .settle = settle},
    .summary = "List the schemes with their patterns, and the receivers",
    .example = "--scheme sicc+core --antennas 4x4",
    .run = run,
};
