#include "modem/link/summary/json.h"

#include <errno.h>
#include <string.h>

#include "modem/link/summary/safe_text.h"

enum { SIGNIFICANT_DIGITS = 12, LONGEST_TEXT_BYTES = 1024 };

json_t *hl_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *hl_json_text(const char *text)
{
    char safe[LONGEST_TEXT_BYTES];
    (void)snprintf(safe, sizeof safe, "%s", text);
    hl_sanitize(safe);
    return json_string(safe);
}

json_t *hl_json_text_or_null(const char *text)
{
    return text && *text ? hl_json_text(text) : json_null();
}

bool hl_json_print(json_t *document, FILE *out, hl_error *error)
{
    bool written = document &&
                   json_dumpf(document, out, JSON_REAL_PRECISION(SIGNIFICANT_DIGITS)) == 0 &&
                   fputc('\n', out) != EOF && fflush(out) == 0;
    int failure = errno;
    json_decref(document);
    return written || hl_fail(error, "cannot write the JSON summary: %s", strerror(failure));
}
