/* The syntax of INI files. Sections only group keys for the reader. */
#ifndef HL_MODEM_CONFIG_INI_FILE_H
#define HL_MODEM_CONFIG_INI_FILE_H

#include "phy/base/error.h"

#include <stdio.h>

/* The value has lost its quotes and its comment. */
typedef bool hl_ini_visitor(void *context, const char *key, const char *value, int line,
                            hl_error *error);

/* Stops at the first error, and puts the file and the line before it. */
bool hl_ini_read(const char *path, hl_ini_visitor *visit, void *context, hl_error *error);

/* Writes a value so that hl_ini_read gives it back. */
void hl_ini_write_value(FILE *out, const char *value);

#endif
