#include "modem/config/options.h"

#include "modem/config/ini_file.h"
#include "modem/config/path_check.h"
#include "modem/config/path_uses.h"
#include "modem/config/spelling.h"
#include "modem/config/types.h"
#include "phy/base/append.h"

#include <string.h>

enum { MAX_FLAG_SIZE = 64 };

/* These steer the reading itself, so they are not keys. */
static const char CONFIG_FLAG[] = "config";
static const char PRINT_FLAG[] = "print-config";
static const char HELP_FLAG[] = "help";

typedef struct {
    hl_request *request;
    const char *path;
    int lines[HL_MAX_OPTIONS]; /* where each key was set, or 0 */
} file_state;

typedef struct {
    const char *const *next, *const *end;
    bool flags_ended; /* by "--" */
} argument_list;

typedef struct {
    char name[MAX_FLAG_SIZE]; /* empty for a plain argument */
    const char *value;
    int option; /* -1 for what is not in the table */
} argument;

static bool applies(const hl_request *request, const hl_option *option)
{
    return option->commands & request->command->tag;
}

static bool refuse_unknown(const hl_request *request, const char *name, bool is_flag,
                           hl_error *error)
{
    hl_suggestion suggestion = {.typed = name};
    for (int index = 0; hl_option_at(index); index++)
        if (!is_flag || applies(request, hl_option_at(index)))
            hl_suggestion_offer(&suggestion, hl_option_at(index)->name);
    if (is_flag) {
        hl_suggestion_offer(&suggestion, CONFIG_FLAG);
        hl_suggestion_offer(&suggestion, PRINT_FLAG);
        hl_suggestion_offer(&suggestion, HELP_FLAG);
    }
    char pointer[HL_TEXT_SIZE] = "";
    hl_append(pointer, HL_TEXT_SIZE, "'harqlink %s --help' lists them", request->command->name);
    const char *dashes = is_flag ? "--" : "";
    return hl_refuse(error, "there is no %s '%s%.40s'; %s", is_flag ? "option" : "key", dashes,
                     name, hl_suggestion_phrase(&suggestion, dashes, pointer));
}

static bool set_option(hl_request *request, const hl_option *option, const char *text,
                       const char *config_path, hl_error *error)
{
    char path[HL_TEXT_SIZE];
    if (!hl_option_set(option, text, config_path, &request->config, error))
        return false;
    return !option->path || !option->path->follows_kind ||
           !hl_path_after_kind(text, config_path, path) ||
           hl_request_note_input(request, option->name, path, error);
}

static bool take_key(void *context, const char *key, const char *value, int line, hl_error *error)
{
    file_state *file = context;
    hl_request *request = file->request;
    int index = hl_option_find(key, request->command->tag);
    if (index < 0)
        return refuse_unknown(request, key, false, error);
    const hl_option *option = hl_option_at(index);
    if (!applies(request, option)) {
        if (!file->lines[index])
            hl_append(request->unused_keys, HL_TEXT_SIZE, "%s%s", *request->unused_keys ? ", " : "",
                      option->name);
        file->lines[index] = line;
        return true;
    }
    char before[HL_TEXT_SIZE];
    char after[HL_TEXT_SIZE];
    hl_option_format(option, &request->config, before);
    if (!set_option(request, option, value, file->path, error))
        return hl_refuse(error, "%s: %s", option->name, error->text);
    hl_option_format(option, &request->config, after);
    if (file->lines[index] && strcmp(before, after) != 0)
        return hl_refuse(error, "%s has another value on line %d; keep one of the two",
                         option->name, file->lines[index]);
    file->lines[index] = line;
    request->given[index] = true;
    return true;
}

/* A switch alone means yes, and --no-SWITCH means no. */
static void identify_flag(const hl_request *request, argument *flag)
{
    unsigned command = request->command->tag;
    flag->option = hl_option_find(flag->name, command);
    bool negated = flag->option < 0 && !flag->value && strncmp(flag->name, "no-", 3) == 0;
    int index = negated ? hl_option_find(flag->name + 3, command) : flag->option;
    if (index >= 0 && !hl_option_at(index)->placeholder && !flag->value) {
        flag->option = index;
        flag->value = negated ? "no" : "yes";
    }
}

static bool next_argument(const hl_request *request, argument_list *list, argument *found)
{
    if (!list->flags_ended && list->next < list->end && strcmp(*list->next, "--") == 0) {
        list->flags_ended = true;
        list->next++;
    }
    if (list->next == list->end)
        return false;
    const char *text = *list->next++;
    *found = (argument){.value = text, .option = -1};
    if (list->flags_ended || text[0] != '-' || !text[1] || hl_is_digit(text[1]))
        return true;
    text += text[1] == '-' ? 2 : 1;
    (void)snprintf(found->name, sizeof found->name, "%.*s", (int)strcspn(text, "="), text);
    hl_simplify(found->name);
    if (!*found->name)
        return true;
    if (strcmp(found->name, "h") == 0)
        memcpy(found->name, HELP_FLAG, sizeof HELP_FLAG);
    const char *equals = strchr(text, '=');
    found->value = equals ? equals + 1 : NULL;
    identify_flag(request, found);
    bool takes_value = found->option >= 0 || hl_same_name(found->name, CONFIG_FLAG);
    if (takes_value && !found->value && list->next < list->end &&
        strncmp(*list->next, "--", 2) != 0)
        found->value = *list->next++;
    return true;
}

static bool take_file(hl_request *request, const argument *flag, hl_error *error)
{
    if (!hl_same_name(flag->name, CONFIG_FLAG))
        return true;
    if (!flag->value || !*flag->value)
        return hl_refuse(error, "--config needs a value: --config FILE");
    file_state file = {.request = request, .path = flag->value};
    return hl_request_note_input(request, CONFIG_FLAG, flag->value, error) &&
           hl_ini_read(flag->value, take_key, &file, error);
}

static bool take_operand(hl_request *request, const char *text, hl_error *error)
{
    if (!request->command->operand || (request->operand && !request->command->many_operands))
        return hl_refuse(error, "'%.60s' belongs to no option; write options as --name value",
                         text);
    if (request->operand_count == HL_MAX_OPERANDS)
        return hl_refuse(error, "there are over %d files; name fewer", HL_MAX_OPERANDS);
    request->operands[request->operand_count++] = text;
    request->operand = request->operands[0];
    return true;
}

static bool take_flag(hl_request *request, const argument *flag, hl_error *error)
{
    if (!*flag->name)
        return take_operand(request, flag->value, error);
    if (hl_same_name(flag->name, CONFIG_FLAG))
        return true;
    if (hl_same_name(flag->name, PRINT_FLAG)) {
        request->wants_config_printed = true;
        return !flag->value || hl_refuse(error, "--print-config takes no value; add > FILE");
    }
    const hl_option *option = hl_option_at(flag->option);
    if (!option)
        return refuse_unknown(request, flag->name, true, error);
    const char *command = request->command->name;
    if (!applies(request, option))
        return hl_refuse(error, "%s takes no --%s; 'harqlink %s --help' lists what it takes",
                         command, option->name, command);
    if (!flag->value)
        return hl_refuse(error, "--%s needs a value: --%s %s", option->name, option->name,
                         option->placeholder);
    request->given[flag->option] = true;
    return set_option(request, option, flag->value, NULL, error) ||
           hl_refuse(error, "--%s: %s", option->name, error->text);
}

static bool check_required(const hl_request *request, hl_error *error)
{
    const hl_command_syntax *command = request->command;
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (!(option->required_by & command->tag) || request->given[index])
            continue;
        char allowed[HL_TEXT_SIZE];
        hl_option_describe(option, allowed);
        return hl_refuse(error, "%s needs --%s %s", command->name, option->name,
                         *allowed ? allowed : option->placeholder);
    }
    if (command->operand && !request->operand)
        return hl_refuse(error, "write it as: harqlink %s %s", command->name, command->operand);
    return true;
}

static bool fit_antennas_to_matrix(hl_request *request, hl_error *error)
{
    hl_air_config *air = &request->config.air;
    const hl_channel_matrix *matrix = &request->config.channel.spec.matrix;
    if (request->config.channel.spec.kind != HL_CHANNEL_MATRIX)
        return true;
    if (hl_request_was_given(request, "antennas") &&
        (air->base_antennas != matrix->columns || air->station_antennas != matrix->rows))
        return hl_refuse(error,
                         "the matrix has %d columns (transmit antennas) and %d rows (receive "
                         "antennas), but the antennas are %dx%d; use --antennas %dx%d",
                         matrix->columns, matrix->rows, air->base_antennas, air->station_antennas,
                         matrix->columns, matrix->rows);
    air->base_antennas = matrix->columns;
    air->station_antennas = matrix->rows;
    return true;
}

bool hl_request_init(hl_request *request, const hl_command_syntax *command, hl_error *error)
{
    *request = (hl_request){.command = command};
    hl_config_defaults(&request->config);
    for (const hl_preset *preset = command->presets; preset && preset->key; preset++) {
        const hl_option *option = hl_option_at(hl_option_find(preset->key, command->tag));
        if (!option)
            return refuse_unknown(request, preset->key, false, error);
        if (!hl_option_set(option, preset->value, NULL, &request->config, error))
            return false;
    }
    return true;
}

bool hl_request_parse(hl_request *request, const hl_command_syntax *command, int count,
                      const char *const *arguments, hl_error *error)
{
    const argument_list all = {.next = arguments, .end = arguments + count};
    argument flag;
    if (!hl_request_init(request, command, error))
        return false;
    for (argument_list list = all; next_argument(request, &list, &flag);)
        request->wants_help |= hl_same_name(flag.name, HELP_FLAG);
    if (request->wants_help)
        return true;
    for (argument_list list = all; next_argument(request, &list, &flag);)
        if (!take_file(request, &flag, error))
            return false;
    for (argument_list list = all; next_argument(request, &list, &flag);)
        if (!take_flag(request, &flag, error))
            return false;
    if (!check_required(request, error) || !fit_antennas_to_matrix(request, error))
        return false;
    if (command->settle)
        command->settle(request);
    return true;
}

bool hl_request_was_given(const hl_request *request, const char *option_name)
{
    int index = hl_option_find(option_name, request->command->tag);
    return index >= 0 && request->given[index];
}

void hl_request_print(const hl_request *request, FILE *out)
{
    (void)fprintf(out, "# harqlink %s. Run it as: harqlink %s --config FILE\n", HL_VERSION,
                  request->command->name);
    const char *section = "";
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (!applies(request, option))
            continue;
        if (strcmp(section, option->section) != 0)
            (void)fprintf(out, "\n[%s]\n", option->section);
        section = option->section;
        char value[HL_TEXT_SIZE];
        hl_option_format(option, &request->config, value);
        bool unset = !*value || hl_option_is_left_open(option, &request->config);
        (void)fprintf(out, "%s%s = ", unset ? "# " : "", option->name);
        hl_ini_write_value(out, value);
        (void)fputc('\n', out);
    }
}
