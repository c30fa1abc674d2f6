/* Text that may have come from a file, a driver or the air, made safe to show. */
#ifndef HL_MODEM_LINK_SUMMARY_SAFE_TEXT_H
#define HL_MODEM_LINK_SUMMARY_SAFE_TEXT_H

#include "phy/base/common.h"

/* Steps over one character of UTF-8. Gives '?' for a bad byte or a control character. */
uint32_t hl_next_character(const char **text);

/* Leaves valid UTF-8 that cannot move the cursor, reorder a line or command the terminal. */
void hl_sanitize(char *text);

#endif
