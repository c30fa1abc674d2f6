/* An error for a person to read: it names the cause and what to do about it. */
#ifndef HL_PHY_BASE_ERROR_H
#define HL_PHY_BASE_ERROR_H

#include <stdbool.h>

typedef struct {
    bool bad_usage; /* the request was wrong (exit status 2); otherwise the run failed (1) */
    char text[512];
} hl_error;

/* Both fill in the error, which may be NULL, and return false. */
bool hl_fail(hl_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool hl_refuse(hl_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
