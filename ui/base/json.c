#include "ui/base/json.h"

#include <stdatomic.h>
#include <stdlib.h>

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
