/* Builds a text piece by piece in a fixed buffer. */
#ifndef HL_PHY_BASE_APPEND_H
#define HL_PHY_BASE_APPEND_H

#include <stddef.h>

/* Adds to the string in a buffer of `size` bytes. What does not fit is cut off. */
void hl_append(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
