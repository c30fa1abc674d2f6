#include "ui/commands/help.h"

#include "modem/config/types.h"
#include "phy/base/append.h"
#include "ui/base/text.h"

#include <string.h>

enum { HELP_WIDTH = 80, HELP_INDENT = 25 };

static const char *const READING_FLAGS[][2] = {
    {"--config FILE", "Read options from an INI file, with their names as keys; flags win"},
    {"--print-config", "Print a file that repeats this run, and exit"},
    {"--help", "Print the command's options, and exit"},
};

static void print_entry(const char *term, const char *text, FILE *out)
{
    int column = fprintf(out, "  %s ", term);
    while (*text) {
        int length = ui_wrap_length(text, HELP_WIDTH - hl_max(column, HELP_INDENT));
        (void)fprintf(out, "%*s%.*s\n", hl_max(HELP_INDENT - column, 0), "", length, text);
        text += length + (text[length] == ' ');
        column = 0;
    }
}

void ui_print_help(FILE *out)
{
    (void)fputs("harqlink: an OFDMA modem with hybrid ARQ, for software-defined radios\n\n"
                "Usage: harqlink COMMAND [OPTIONS]\n\nCommands:\n",
                out);
    for (int index = 0; ui_command_at(index); index++)
        print_entry(ui_command_at(index)->syntax.name, ui_command_at(index)->summary, out);
    (void)fputs("\nHelp:\n", out);
    print_entry("COMMAND --help", "The options of a command", out);
    print_entry("--help-markdown", "The options of every command, as tables", out);
    print_entry("--version", "The version", out);
    (void)fputs("\nExit status: 0 done, 1 failed while running, 2 bad usage or configuration.\n",
                out);
}

static void name_flag(const hl_option *option, char text[HL_TEXT_SIZE])
{
    (void)snprintf(text, HL_TEXT_SIZE, "--%s%s%s", option->name, option->placeholder ? " " : "",
                   option->placeholder ? option->placeholder : "");
}

/* Leaves the text empty if the option has no default for this command. */
static void format_default(const hl_option *option, const hl_request *defaults,
                           char text[HL_TEXT_SIZE])
{
    text[0] = '\0';
    if (option->required_by & defaults->command->tag)
        return;
    /* On the virtual radio, a link takes what it was not given from the device's arguments. */
    bool left_to_device = (defaults->command->tag & (HL_FOR_LINK | HL_FOR_LOOPBACK)) &&
                          hl_option_is_left_open(option, &defaults->config);
    if (option->placeholder && !left_to_device)
        hl_option_format(option, &defaults->config, text);
}

static void print_option(const hl_option *option, const hl_request *defaults, FILE *out)
{
    char flag[HL_TEXT_SIZE];
    char part[HL_TEXT_SIZE];
    char text[HL_TEXT_SIZE] = "";
    name_flag(option, flag);
    hl_append(text, HL_TEXT_SIZE, "%s.", option->help);
    hl_option_describe(option, part);
    if (*part)
        hl_append(text, HL_TEXT_SIZE, " Takes %s.", part);
    format_default(option, defaults, part);
    if (*part)
        hl_append(text, HL_TEXT_SIZE, " Default: %s.", part);
    if (option->required_by & defaults->command->tag)
        hl_append(text, HL_TEXT_SIZE, " Required.");
    print_entry(flag, text, out);
}

bool ui_print_command_help(const ui_command *command, FILE *out, hl_error *error)
{
    const hl_command_syntax *syntax = &command->syntax;
    hl_request defaults;
    if (!hl_request_init(&defaults, syntax, error))
        return false;
    (void)fprintf(out, "%s.\n\nUsage:   harqlink %s [OPTIONS]%s%s\nExample: harqlink %s %s\n\n",
                  command->summary, syntax->name, syntax->operand ? " " : "",
                  syntax->operand ? syntax->operand : "", syntax->name, command->example);
    for (int i = 0; i < HL_COUNT(READING_FLAGS); i++)
        print_entry(READING_FLAGS[i][0], READING_FLAGS[i][1], out);
    const char *section = "";
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (!(option->commands & syntax->tag))
            continue;
        if (strcmp(section, option->section) != 0)
            (void)fprintf(out, "\n[%s]\n", option->section);
        section = option->section;
        print_option(option, &defaults, out);
    }
    return true;
}

/* Two cells of the option table: the commands that take the option, and their defaults. */
typedef struct {
    char commands[HL_TEXT_SIZE], defaults[HL_TEXT_SIZE];
} option_uses;

static bool gather_uses(const hl_option *option, option_uses *uses, hl_error *error)
{
    *uses = (option_uses){"", ""};
    char exceptions[HL_TEXT_SIZE] = "";
    char common[HL_TEXT_SIZE] = "";
    bool has_common = false;
    bool taken_by_all = true;
    hl_config plain;
    hl_config_defaults(&plain);
    hl_option_format(option, &plain, common);
    for (int index = 0; ui_command_at(index); index++) {
        const hl_command_syntax *syntax = &ui_command_at(index)->syntax;
        if (!(option->commands & syntax->tag)) {
            taken_by_all = false;
            continue;
        }
        hl_append(uses->commands, HL_TEXT_SIZE, "%s%s", *uses->commands ? ", " : "", syntax->name);
        hl_request defaults;
        char value[HL_TEXT_SIZE];
        if (!hl_request_init(&defaults, syntax, error))
            return false;
        format_default(option, &defaults, value);
        bool is_common = *value && !option->given_offset && strcmp(value, common) == 0;
        has_common |= is_common;
        if (*value && !is_common)
            hl_append(exceptions, HL_TEXT_SIZE, "; %s: `%s`", syntax->name, value);
    }
    if (has_common)
        hl_append(uses->defaults, HL_TEXT_SIZE, "`%s`", common);
    hl_append(uses->defaults, HL_TEXT_SIZE, "%s",
              exceptions + (!has_common && *exceptions ? 2 : 0));
    if (taken_by_all)
        (void)snprintf(uses->commands, sizeof uses->commands, "all");
    return true;
}

bool ui_print_option_reference(FILE *out, hl_error *error)
{
    (void)fputs("## Reference\n\n| Flag | Meaning |\n|---|---|\n", out);
    for (int i = 0; i < HL_COUNT(READING_FLAGS); i++)
        (void)fprintf(out, "| `%s` | %s |\n", READING_FLAGS[i][0], READING_FLAGS[i][1]);
    const char *section = "";
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        option_uses uses;
        if (!gather_uses(option, &uses, error))
            return false;
        if (!*uses.commands)
            continue;
        if (strcmp(section, option->section) != 0)
            (void)fprintf(out,
                          "\n### [%s]\n\n| Option | Meaning | Values | Default | Commands |\n"
                          "|---|---|---|---|---|\n",
                          option->section);
        section = option->section;
        char flag[HL_TEXT_SIZE];
        char values[HL_TEXT_SIZE];
        name_flag(option, flag);
        hl_option_describe(option, values);
        (void)fprintf(out, "| `%s` | ", flag);
        for (const char *at = option->help; *at; at++)
            (void)fprintf(out, "%s%c", strchr("*|_", *at) ? "\\" : "", *at);
        (void)fprintf(out, " | %s | %s | %s |\n", values, uses.defaults, uses.commands);
    }
    return true;
}
