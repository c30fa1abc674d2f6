#include "ui/base/json.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { SIGNIFICANT_DIGITS = 12 };

static atomic_bool lacked_memory;

static void *allocate(size_t size)
{
    void *memory = malloc(size);
    if (!memory)
        atomic_store(&lacked_memory, true);
    return memory;
}

void ui_json_watch_memory(void)
{
    json_set_alloc_funcs(allocate, free);
}

bool ui_json_lacked_memory(void)
{
    return atomic_load(&lacked_memory);
}

json_t *ui_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *ui_json_text(const char *text)
{
    char safe[UI_LINE_SIZE];
    (void)snprintf(safe, sizeof safe, "%s", text);
    ui_sanitize(safe);
    return json_string(safe);
}

json_t *ui_json_text_or_null(const char *text)
{
    return text && *text ? ui_json_text(text) : json_null();
}

bool ui_json_print(json_t *document, FILE *out, hl_error *error)
{
    bool written = document &&
                   json_dumpf(document, out, JSON_REAL_PRECISION(SIGNIFICANT_DIGITS)) == 0 &&
                   fputc('\n', out) != EOF && fflush(out) == 0;
    int failure = errno;
    json_decref(document);
    return written || hl_fail(error, "cannot write the JSON summary: %s", strerror(failure));
}

double ui_number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *ui_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
