/* A result that replaces its file whole or not at all. A pipe or a device is written directly. */
#ifndef UI_BASE_RESULT_FILE_H
#define UI_BASE_RESULT_FILE_H

#include "modem/traffic/io/output.h"

#include <stdio.h>

/* A blocking stream to an open output, which waits for a slow or late reader. NULL on failure. */
FILE *ui_result_begin(const hl_output *output, hl_error *error);

/* Closes the stream, and commits the output if it was `written` and nothing was lost on the way. */
bool ui_result_finish(hl_output *output, FILE *stream, bool written, hl_error *error);

#endif
