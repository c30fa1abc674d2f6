/* Building, printing and reading JSON values. */
#ifndef UI_BASE_JSON_H
#define UI_BASE_JSON_H

#include "phy/base/error.h"
#include "ui/base/text.h"

#include <jansson.h>

/* Gives null unless the value is finite. */
json_t *ui_json_number(double value);

/* Both sanitise the text, since JSON cannot hold every byte. The second gives null for no text. */
json_t *ui_json_text(const char *text);
json_t *ui_json_text_or_null(const char *text);

/* Writes a document as one line, and releases it. NULL stands for a lack of memory. */
bool ui_json_print(json_t *document, FILE *out, hl_error *error);

/* These give NAN and "" for a value that is missing or of another type. */
double ui_number_at(const json_t *object, const char *key);
const char *ui_text_at(const json_t *object, const char *key);

/* Short of memory, Jansson leaves values out or blames its input. This tells when it was. */
void ui_json_watch_memory(void);
bool ui_json_lacked_memory(void);

#endif
