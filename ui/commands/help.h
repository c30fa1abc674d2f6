/* Help and the option reference, all from the tables of commands and options. */
#ifndef UI_COMMANDS_HELP_H
#define UI_COMMANDS_HELP_H

#include "ui/commands/commands.h"

void ui_print_help(FILE *out);
bool ui_print_command_help(const ui_command *command, FILE *out, hl_error *error);

/* The tables of docs/options.md. */
bool ui_print_option_reference(FILE *out, hl_error *error);

/* The manual page, in roff. */
void ui_print_manual(FILE *out);

/* For shell completion: the names that an option takes, one a line, if it takes only names. */
void ui_print_option_values(const char *name, unsigned commands, FILE *out);

#endif
