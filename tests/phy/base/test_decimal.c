#include "phy/base/decimal.h"
#include "tests/support/check.h"

#include <math.h>

static void scanning_stops_after_the_number(void **state)
{
    (void)state;
    char *end = NULL;
    assert_true(hl_scan_number("-2.5e3,7", &end) == -2500);
    assert_string_equal(end, ",7");
}

static void reading_takes_all_of_the_text_or_nothing(void **state)
{
    (void)state;
    assert_true(hl_read_number("0.25", '\0') == 0.25);
    assert_true(hl_read_number("2:0.5", ':') == 2);
    assert_true(isnan(hl_read_number("2:0.5", '\0')));
    assert_true(isnan(hl_read_number("0,25", '\0')));
    assert_true(isnan(hl_read_number("", '\0')));
    assert_true(isnan(hl_read_number(":1", ':')));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scanning_stops_after_the_number),
        cmocka_unit_test(reading_takes_all_of_the_text_or_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
