#include "phy/base/error.h"

#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 3, 0))) static void describe(hl_error *error, bool bad_usage,
                                                           const char *format, va_list arguments)
{
    if (!error)
        return;
    /* The arguments may point into the error itself, when a caller adds context to it. */
    hl_error described = {.bad_usage = bad_usage};
    (void)vsnprintf(described.text, sizeof described.text, format, arguments);
    *error = described;
}

bool hl_fail(hl_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(error, false, format, arguments);
    va_end(arguments);
    return false;
}

bool hl_refuse(hl_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(error, true, format, arguments);
    va_end(arguments);
    return false;
}
