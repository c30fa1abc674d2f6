/* What an installation makes from the tables of commands and options. */
#ifndef UI_COMMANDS_MANUAL_H
#define UI_COMMANDS_MANUAL_H

#include <stdio.h>

/* The manual page, in roff. */
void ui_print_manual(FILE *out);

/* The names that an option takes, one a line, for the shell's completion; nothing if it takes
 * others. */
void ui_print_option_values(const char *name, FILE *out);

#endif
