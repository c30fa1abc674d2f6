/* A small text file, as any editor saves it. */
#ifndef HL_MODEM_CONFIG_TEXT_FILE_H
#define HL_MODEM_CONFIG_TEXT_FILE_H

#include "phy/base/error.h"

enum { HL_MAX_TEXT_FILE_BYTES = 1 << 20 };

/*
 * Returns the text, to be freed, with no byte-order mark and with \n for every line end. UTF-16 and
 * UTF-32 become UTF-8; other bytes stay as they are. The error names the file.
 */
char *hl_text_file_read(const char *path, hl_error *error);

bool hl_is_utf8(const char *text);

#endif
