/* Keeping the program's outputs apart from each other, from its inputs and from drivers. */
#ifndef UI_BASE_FILES_H
#define UI_BASE_FILES_H

#include <stdbool.h>

/* An empty path names no file. */
bool ui_same_file(const char *a, const char *b);

/* True for "-", and for another name of the descriptor's pipe or file, such as /dev/stdout. */
bool ui_names_stream(const char *path, int descriptor);

/* Sends what drivers print to standard error. Returns a descriptor of the true output, or -1. */
int ui_divert_stdout(void);

#endif
