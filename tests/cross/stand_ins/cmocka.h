/* The part of cmocka that the tests of phy/ use. The first failure ends the program. */
#ifndef TESTS_CROSS_STAND_INS_CMOCKA_H
#define TESTS_CROSS_STAND_INS_CMOCKA_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct CMUnitTest {
    const char *name;
    void (*run)(void **state);
};

typedef int fixture_function(void **state);

#define cmocka_unit_test(function)                                                                 \
    {                                                                                              \
#function, function                                                                        \
    }
#define cmocka_run_group_tests(tests, set_up, tear_down)                                           \
    run_group(tests, sizeof(tests) / sizeof((tests)[0]), set_up, tear_down)

#define print_message(...) (void)printf(__VA_ARGS__)
#define print_error(...) (void)fprintf(stderr, __VA_ARGS__)
#define skip() return

#define assert_true(condition) ((condition) ? (void)0 : _fail(__FILE__, __LINE__))
#define assert_false(condition) assert_true(!(condition))
#define assert_null(pointer) assert_true((pointer) == NULL)
#define assert_non_null(pointer) assert_true((pointer) != NULL)
#define assert_int_equal(a, b) assert_true((long long)(a) == (long long)(b))
#define assert_int_not_equal(a, b) assert_true((long long)(a) != (long long)(b))
#define assert_in_range(value, low, high) assert_between(value, low, high)
#define assert_string_equal(a, b) assert_true(strcmp(a, b) == 0)
#define assert_memory_equal(a, b, size) assert_true(memcmp(a, b, size) == 0)
#define assert_memory_not_equal(a, b, size) assert_true(memcmp(a, b, size) != 0)

static inline void _fail(const char *file, int line)
{
    print_error("%s:%d: failed\n", file, line);
    exit(EXIT_FAILURE);
}

static inline int run_group(const struct CMUnitTest *tests, size_t count, fixture_function *set_up,
                            fixture_function *tear_down)
{
    void *state = NULL;
    if (set_up && set_up(&state) != 0)
        return EXIT_FAILURE;
    for (size_t i = 0; i < count; i++) {
        print_error("%s\n", tests[i].name);
        tests[i].run(&state);
    }
    return tear_down ? tear_down(&state) : EXIT_SUCCESS;
}

#endif
