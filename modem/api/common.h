/* What the library's public objects share: their options, errors and summaries. */
#ifndef HL_MODEM_API_COMMON_H
#define HL_MODEM_API_COMMON_H

#include "include/harqlink.h"
#include "modem/config/options.h"
#include "modem/link/run.h"

#define HL_PIPE_FOLDER "/proc/self/fd/"

/* An object takes the options of one command, or some of them. */
typedef struct {
    hl_command_syntax syntax;
    const char *noun;                       /* such as "a node" */
    bool (*takes)(const hl_option *option); /* NULL for all */
} hl_api_kind;

/*
 * Parses a list that ends with NULL. A flag that the object cannot use is refused, but such a key
 * in a --config file is passed over, so that one file serves a simulation and a radio.
 */
bool hl_api_parse(hl_request *request, const hl_api_kind *kind, const char *const *options,
                  hl_error *error);

/* `names` are parted by spaces. */
bool hl_api_is_among(const char *name, const char *names);

/* Hands the cause to the caller, and returns false. */
bool hl_api_report(const hl_error *cause, char *error, size_t error_size);

/* Whether floats are finite, and small enough to square and sum. */
bool hl_api_are_sane(const float *values, size_t count);

typedef bool hl_api_printer(const void *subject, FILE *out);

/* What the printer writes, for hl_summary_free; NULL if it fails. */
char *hl_api_capture(hl_api_printer *print, const void *subject);

/* `failure` is NULL while all is well. */
char *hl_api_run_summary(const hl_request *request, const hl_run_status *status,
                         const hl_error *failure);

#endif
