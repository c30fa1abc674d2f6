/* Telling whether two names lead to one file, so that an output never overwrites another file. */
#ifndef UI_BASE_PATHS_H
#define UI_BASE_PATHS_H

#include <stdbool.h>

/* An empty path names no file. */
bool ui_same_file(const char *a, const char *b);

/* True for "-", and for another name of the descriptor's pipe or file, such as /dev/stdout. */
bool ui_names_stream(const char *path, int descriptor);

#endif
