#include "ui/commands/commands.h"

#include "modem/config/spelling.h"
#include "radio/modules.h"
#include "ui/commands/help.h"
#include "ui/commands/manual.h"
#include "ui/report/text.h"

#include <string.h>

#define COMMAND_ROW(name) &ui_##name##_command,

static const ui_command *const COMMANDS[] = {UI_FOR_EACH_COMMAND(COMMAND_ROW) NULL};

const ui_command *ui_command_at(int index)
{
    return COMMANDS[index];
}

static const ui_command *find_command(const char *name, hl_error *error)
{
    hl_suggestion suggestion = {.typed = name};
    for (int index = 0; COMMANDS[index]; index++) {
        if (hl_same_name(name, COMMANDS[index]->syntax.name))
            return COMMANDS[index];
        hl_suggestion_offer(&suggestion, COMMANDS[index]->syntax.name);
    }
    if (*name == '-')
        hl_refuse(error, "the command comes first, as in: harqlink demo %.40s ...", name);
    else
        hl_refuse(error, "there is no command '%.40s'; %s", name,
                  hl_suggestion_phrase(&suggestion, "", "'harqlink --help' lists them"));
    return NULL;
}

static bool run_command(const ui_command *command, int count, const char *const *arguments,
                        hl_error *error)
{
    hl_request request;
    if (!hl_request_parse(&request, &command->syntax, count, arguments, error))
        return false;
    if (request.wants_help)
        return ui_print_command_help(command, stdout, error);
    if (*request.unused_keys)
        ui_complain("%s has no use for these keys, and ignores them: %s", command->syntax.name,
                    request.unused_keys);
    /* A driver's log reaches the notices only once a device is opened. */
    if (*request.config.radio.device || *request.config.radio.tx_device)
        hl_modules_mute_consoles();
    if (!request.wants_config_printed)
        return command->run(&request, error);
    hl_request_print(&request, stdout);
    return true;
}

bool ui_dispatch(int count, const char *const *arguments, hl_error *error)
{
    if (count == 0) {
        ui_print_help(stderr);
        return hl_refuse(error, "name a command; to see a link at work, try: harqlink demo");
    }
    const char *first = arguments[0];
    if (hl_same_name(first, "version") || strcmp(first, "-V") == 0) {
        (void)printf("harqlink %s\n", HL_VERSION);
        return true;
    }
    if (strcmp(first, "--help-markdown") == 0)
        return ui_print_option_reference(stdout, error);
    if (strcmp(first, "--help-man") == 0) {
        ui_print_manual(stdout);
        return true;
    }
    if (strcmp(first, "--help-values") == 0 && count == 2) {
        ui_print_option_values(arguments[1], stdout);
        return true;
    }
    bool wants_help = hl_same_name(first, "help") || strcmp(first, "-h") == 0;
    if (wants_help && count == 1) {
        ui_print_help(stdout);
        return true;
    }
    const ui_command *command = find_command(arguments[wants_help], error);
    if (!command)
        return false;
    return wants_help ? ui_print_command_help(command, stdout, error)
                      : run_command(command, count - 1, arguments + 1, error);
}
