/* How the program answers signals. */
#ifndef UI_BASE_SIGNALS_H
#define UI_BASE_SIGNALS_H

#include <stdbool.h>

/*
 * From here on Ctrl-C, SIGTERM and a hang-up only ask for a stop; one more, a second or more later,
 * ends the program at once. A closed pipe is an error of the write.
 */
void ui_signals_install(void);
bool ui_stop_requested(void);

/* `hook` runs in the handler of any signal that is about to end the program. NULL removes it. */
void ui_signals_before_death(void (*hook)(void));

#endif
