/*
 * The program: reads the command line, runs a command or prints help, and sets the exit status.
 * Each folder of ui/ uses only those after it: commands/; the views dashboard/, report/ and sweep/;
 * status/, which derives what every view shows; base/.
 */
#include "modem/config/path_check.h"
#include "modem/config/spelling.h"
#include "radio/modules.h"
#include "ui/base/json.h"
#include "ui/base/text.h"
#include "ui/commands/help.h"

#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_DONE, EXIT_FAILED, EXIT_BAD_USAGE };

/* Keeps later files off closed standard descriptors. The wrong mode makes any use still fail. */
static void fill_closed_streams(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static const ui_command *find_command(const char *name, hl_error *error)
{
    hl_suggestion suggestion = {.typed = name};
    for (int index = 0; ui_command_at(index); index++) {
        if (hl_same_name(name, ui_command_at(index)->syntax.name))
            return ui_command_at(index);
        hl_suggestion_offer(&suggestion, ui_command_at(index)->syntax.name);
    }
    if (*name == '-')
        hl_refuse(error, "the command comes first, as in: harqlink demo %.40s ...", name);
    else
        hl_refuse(error, "there is no command '%.40s'; %s", name,
                  hl_suggestion_phrase(&suggestion, "", "'harqlink --help' lists them"));
    return NULL;
}

/* A config may keep a table for other runs, so this is no error. */
static void mention_idle_patterns(const hl_request *request)
{
    const hl_air_config *air = &request->config.air;
    bool lists_all_schemes =
        request->command->tag == HL_FOR_SCHEMES && !hl_request_was_given(request, "scheme");
    if (request->command->tag == HL_FOR_REPLAY && air->patterns.table.count)
        ui_complain("--patterns is ignored: a recording carries its own table");
    else if (air->patterns.table.count && !hl_lists_custom(&air->schemes) && !lists_all_schemes)
        ui_complain(
            "--patterns is ignored: only the scheme custom uses it; add custom to --scheme");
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
    mention_idle_patterns(&request);
    /* A driver's log reaches the notices only once a device is opened. */
    if (*request.config.radio.device || *request.config.radio.tx_device)
        hl_modules_mute_consoles();
    if (!request.wants_config_printed)
        return hl_request_check_paths(&request, error) && command->run(&request, error);
    hl_request_print(&request, stdout);
    return true;
}

static bool dispatch(int count, const char *const *arguments, hl_error *error)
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
    if (strcmp(first, "--help-values") == 0 && (count == 2 || count == 3)) {
        const ui_command *asker = count == 3 ? find_command(arguments[2], NULL) : NULL;
        ui_print_option_values(arguments[1], asker ? asker->syntax.tag : ~0U, stdout);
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

int main(int argc, char **argv)
{
    fill_closed_streams();
    /* Only the character set follows the locale, so numbers keep their decimal point. */
    (void)setlocale(LC_CTYPE, "");
    /* A limit on file sizes is then an error of the write, which leaves no file half written. */
    (void)signal(SIGXFSZ, SIG_IGN);
    ui_json_watch_memory();
    hl_error error = {0};
    bool succeeded = dispatch(hl_max(argc - 1, 0), (const char *const *)argv + 1, &error);
    if (ui_json_lacked_memory())
        succeeded = hl_fail(&error, "out of memory while reading or writing JSON; free some, or "
                                    "raise the limit (ulimit -v)");
    if (succeeded && (fflush(stdout) != 0 || ferror(stdout)))
        succeeded = hl_fail(&error, "cannot write to standard output; is it full or closed?");
    if (succeeded)
        return EXIT_DONE;
    ui_complain("%s", error.text);
    return error.bad_usage ? EXIT_BAD_USAGE : EXIT_FAILED;
}
