/* Text for people: safe to show, wrapped, and with numbers kept short. */
#ifndef UI_BASE_TEXT_H
#define UI_BASE_TEXT_H

#include "modem/link/summary/safe_text.h"

#include <stdio.h>

enum { UI_LINE_SIZE = 1024 };

/* Returned by value, so that several can be arguments of one printf. */
typedef struct {
    char text[32];
} ui_word;

/* One sanitised line on standard error, after the program's name. */
void ui_complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The bytes of `text` that go on a line of `width` characters, broken at a space if it has one. */
int ui_wrap_length(const char *text, int width);

ui_word ui_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Each gives "-" for an unknown value. */
ui_word ui_fixed(double value, int decimals);
ui_word ui_signed(double value, int decimals);
ui_word ui_percent(double share, int decimals);
ui_word ui_scaled(double value, const char *unit); /* 2.45 GHz */

ui_word ui_count(uint64_t count); /* in five characters: 99999, 123k, 1.23M */

#endif
