/* Building and printing JSON values. */
#ifndef HL_MODEM_LINK_SUMMARY_JSON_H
#define HL_MODEM_LINK_SUMMARY_JSON_H

#include "phy/base/error.h"

#include <jansson.h>
#include <stdio.h>

/* Gives null unless the value is finite. */
json_t *hl_json_number(double value);

/* Both sanitise the text, since JSON cannot hold every byte. The second gives null for no text. */
json_t *hl_json_text(const char *text);
json_t *hl_json_text_or_null(const char *text);

/* Writes a document as one line, and releases it. NULL stands for a lack of memory. */
bool hl_json_print(json_t *document, FILE *out, hl_error *error);

#endif
