/* Where received bytes go: a temporary file that replaces its target at the end, or a stream. */
#ifndef HL_MODEM_TRAFFIC_IO_OUTPUT_H
#define HL_MODEM_TRAFFIC_IO_OUTPUT_H

#include "phy/base/error.h"

#include <limits.h>

typedef enum {
    HL_OUTPUT_NOWHERE,
    HL_OUTPUT_FILE,   /* takes its name when committed */
    HL_OUTPUT_STREAM, /* written directly */
} hl_output_kind;

typedef struct {
    hl_output_kind kind;
    char name[PATH_MAX]; /* for messages */
    const char *option;  /* that named it, for messages */
    bool existed;
    bool is_kept;   /* the temporary file stays if it is not committed */
    bool may_block; /* a write of more than PIPE_BUF can block although poll allowed it */
    int fd;         /* -1 while a FIFO has no reader */
    int directory_fd;
    char final_name[NAME_MAX + 1], temporary_name[NAME_MAX + 1];
} hl_output;

/* An empty path leads nowhere, and "-" to standard output. Call hl_output_close in any case. */
bool hl_output_open(hl_output *output, const char *path, const char *option, hl_error *error);

/* Both return 0 or an error number. Connecting gives ENXIO while a FIFO has no reader. */
int hl_output_connect(hl_output *output);
int hl_output_commit(hl_output *output);

/* Removes a temporary file that was neither committed nor kept. May be called again. */
void hl_output_close(hl_output *output);

#endif
