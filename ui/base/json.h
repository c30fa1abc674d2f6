/* Reading JSON values. */
#ifndef UI_BASE_JSON_H
#define UI_BASE_JSON_H

#include "modem/link/summary/json.h"
#include "ui/base/text.h"

/* These give NAN and "" for a value that is missing or of another type. */
double ui_number_at(const json_t *object, const char *key);
const char *ui_text_at(const json_t *object, const char *key);

/* Short of memory, Jansson leaves values out or blames its input. This tells when it was. */
void ui_json_watch_memory(void);
bool ui_json_lacked_memory(void);

#endif
