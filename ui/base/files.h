/* The standard streams: other names for them, and keeping drivers off standard output. */
#ifndef UI_BASE_FILES_H
#define UI_BASE_FILES_H

#include <stdbool.h>

/* True for "-", and for another name of the descriptor's pipe or file, such as /dev/stdout. */
bool ui_names_stream(const char *path, int descriptor);

/* Sends what drivers print to standard error. Returns a descriptor of the true output, or -1. */
int ui_divert_stdout(void);

#endif
