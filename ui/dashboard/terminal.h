/* The process's one ncurses terminal, whose modes are restored on any exit. */
#ifndef UI_DASHBOARD_TERMINAL_H
#define UI_DASHBOARD_TERMINAL_H

#include "phy/base/common.h"

/* False, with nothing changed, unless input and output are a terminal that can do the job. */
bool ui_terminal_open(void);
void ui_terminal_close(void);

/* True if the size has changed. */
bool ui_terminal_follow_size(void);

/*
 * While the terminal is open, what other code prints on it is held back. This takes the next line
 * of that, unsanitised, or returns false.
 */
bool ui_terminal_next_stray_line(char *line, size_t size);

#endif
