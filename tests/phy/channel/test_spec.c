#include <string.h>

#include "phy/channel/spec.h"
#include "tests/support/check.h"

static void reads_every_form_of_entry(void **state)
{
    (void)state;
    hl_channel_matrix matrix;
    assert_true(hl_channel_matrix_parse("# two rows; a comment\r\n0.024-0.211j\t-2 j # more\r\n\n"
                                        "(1e-1+2.5E+1j), -.5i, 3.-j;",
                                        &matrix, NULL));
    const float expected[2][3][2] = {{{0.024F, -0.211F}, {-2, 0}, {0, 1}},
                                     {{0.1F, 25}, {0, -0.5F}, {3, -1}}};
    assert_int_equal(matrix.rows, 2);
    assert_int_equal(matrix.columns, 3);
    for (int row = 0; row < 2; row++)
        for (int column = 0; column < 3; column++) {
            assert_near(crealf(matrix.entry[row][column]), expected[row][column][0], 1e-7);
            assert_near(cimagf(matrix.entry[row][column]), expected[row][column][1], 1e-7);
        }
}

static void names_the_cause_of_a_refusal(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"# nothing", "empty"}, {"1 2; 3", "row 2"}, {"1 2 3 4 5", "columns"},
        {"1;2;3;4;5", "rows"},  {"1 + 2j", "'+'"},   {"nan", "'nan'"},
        {"1e99", "'1e99'"},     {"1+2", "'1+2'"},    {"2j+1j", "'2j+1j'"},
        {"(", "'('"},           {"()", "'()'"},      {"1e", "'1e'"},
    };
    for (int at = 0; at < HL_COUNT(cases); at++) {
        hl_channel_matrix matrix = {.rows = 3};
        hl_error error;
        assert_false(hl_channel_matrix_parse(cases[at][0], &matrix, &error));
        assert_true(error.bad_usage);
        assert_non_null(strstr(error.text, cases[at][1]));
        assert_int_equal(matrix.rows, 3);
    }
}

static void names_follow_the_enums(void **state)
{
    (void)state;
    assert_string_equal(hl_channel_kind_name(HL_CHANNEL_VEH_A), "veh-a");
    assert_string_equal(hl_channel_kind_name(HL_CHANNEL_MATRIX), "matrix");
    assert_null(hl_channel_kind_name(HL_CHANNEL_IID + 1));
    assert_string_equal(hl_correlation_name(HL_CORRELATION_HIGH), "high");
    assert_null(hl_correlation_name(-1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_every_form_of_entry),
        cmocka_unit_test(names_the_cause_of_a_refusal),
        cmocka_unit_test(names_follow_the_enums),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
