/* cmocka with the headers that it needs, and assertions on real numbers. */
#ifndef TESTS_SUPPORT_CHECK_H
#define TESTS_SUPPORT_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Both fail on NaN, which cmocka's own comparison lets through. */
#define assert_between(value, low, high)                                                           \
    check_between(#value, (double)(value), (double)(low), (double)(high), __FILE__, __LINE__)
#define assert_near(value, expected, tolerance)                                                    \
    assert_between(value, (expected) - (tolerance), (expected) + (tolerance))

#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)

void check_contains(const char *text, const char *part, const char *file, int line);
void check_between(const char *name, double value, double low, double high, const char *file,
                   int line);

#endif
