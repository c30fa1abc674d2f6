/* What an installation generates: the manual page and the values for shell completion. */
#include "harq/combiner.h"
#include "modem/config/types.h"
#include "phy/base/append.h"
#include "ui/commands/help.h"

#include <string.h>

/* Hyphens and backslashes are markup in roff, and so is a dot that starts a line. */
static void print_text(const char *before, const char *text, const char *after, FILE *out)
{
    (void)fprintf(out, "%s\\&", before);
    for (; *text; text++)
        (void)fprintf(out, "%s%c", strchr("-\\", *text) ? "\\" : "", *text);
    (void)fputs(after, out);
}

static void print_option(const hl_option *option, FILE *out)
{
    char text[HL_TEXT_SIZE] = "";
    for (int index = 0; ui_command_at(index); index++)
        if (option->commands & ui_command_at(index)->syntax.tag)
            hl_append(text, HL_TEXT_SIZE, "%s%s", *text ? ", " : "",
                      ui_command_at(index)->syntax.name);
    print_text(".TP\n\\fB\\-\\-", option->name, "\\fR", out);
    print_text(" \\fI", option->placeholder ? option->placeholder : "", "\\fR\n", out);
    print_text("", option->help, ".\n", out);
    print_text("For ", text, ".\n", out);
    hl_option_describe(option, text);
    if (*text)
        print_text("Takes ", text, ".\n", out);
}

void ui_print_manual(FILE *out)
{
    (void)fputs(".TH HARQLINK 1 \"\" \"harqlink " HL_VERSION "\"\n"
                ".SH NAME\nharqlink \\- OFDMA modem with hybrid ARQ for software\\-defined radios\n"
                ".SH SYNOPSIS\n.B harqlink\n.I command\n.RI [ options ]\n.SH COMMANDS\n",
                out);
    for (int index = 0; ui_command_at(index); index++) {
        const ui_command *command = ui_command_at(index);
        print_text(".TP\n.B ", command->syntax.name, "\n", out);
        print_text("", command->summary, ". For example:\n.br\n", out);
        print_text("harqlink ", command->syntax.name, " ", out);
        print_text("", command->example, "\n", out);
    }
    (void)fputs(".SH OPTIONS\nEvery option is also a key in an INI file given with\n"
                ".BR \\-\\-config ;\nflags win.\n.B harqlink\n.I command\n.B \\-\\-help\n"
                "gives the defaults.\n",
                out);
    const char *section = "";
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (strcmp(section, option->section) != 0)
            print_text(".SS [", option->section, "]\n", out);
        section = option->section;
        print_option(option, out);
    }
    (void)fputs(
        ".SH EXIT STATUS\n0 done, 1 failed while running, 2 bad usage or configuration.\n"
        ".SH FILES\nUnder the installation prefix,\n.I share/harqlink/configs\n"
        "has commented configurations, and\n.I share/doc/harqlink\nthe guides.\n"
        ".SH NOTES\nharqlink has not yet been run on radio hardware. Transmit only in a band\n"
        "that you are licensed to use, and put an attenuator in any cable between radios.\n",
        out);
}

void ui_print_option_values(const char *name, unsigned commands, FILE *out)
{
    const hl_option *option = hl_option_at(hl_option_find(name, commands));
    const char *(*choice)(int) = option ? option->choice : NULL;
    if (!strcmp(name, "channel"))
        choice = hl_channel_kind_name;
    for (int index = 0; choice && choice(index); index++)
        (void)fprintf(out, "%s\n", choice(index));
    for (int index = 0; !strcmp(name, "scheme") && hl_scheme_preset_at(index); index++)
        (void)fprintf(out, "%s\n", hl_scheme_preset_at(index)->name);
    for (int kind = 0; !strcmp(name, "receiver") && kind < HL_RECEIVER_COUNT; kind++)
        (void)fprintf(out, "%s\n", hl_receiver_name((hl_receiver_kind)kind));
    for (int index = 0; !strcmp(name, "mcs") && index < HL_MCS_COUNT; index++) {
        char mcs[HL_MCS_NAME_SIZE];
        hl_mcs_name(hl_mcs_at(index), mcs);
        (void)fprintf(out, "%s\n", mcs);
    }
}
