#include "tests/modem/config/requests.h"

static outcome parse_matrix(const char *text, const char *antennas)
{
    memory_file file = memory_file_of(text, strlen(text));
    char channel[64];
    (void)snprintf(channel, sizeof channel, "Matrix: %s", file.path);
    outcome result =
        parse(DEMO, ARGUMENTS("--channel", channel, antennas ? "--antennas" : NULL, antennas));
    close(file.descriptor);
    return result;
}

static void assert_matrix(const char *text, const double expected[4][2])
{
    outcome result = parse_matrix(text, NULL);
    const hl_channel_matrix *matrix = &result.request.config.channel.spec.matrix;
    if (!result.accepted || matrix->rows != 2 || matrix->columns != 2)
        fail_msg("not read as 2x2 (%s):\n%s", result.error.text, text);
    for (int i = 0; i < 4; i++) {
        assert_near(crealf(matrix->entry[i / 2][i % 2]), expected[i][0], 1e-7);
        assert_near(cimagf(matrix->entry[i / 2][i % 2]), expected[i][1], 1e-7);
    }
}

static void forms_that_programs_write(void **state)
{
    (void)state;
    static const double expected[4][2] = {
        {0.024, -0.211}, {1, -0.5}, {0.866, 0.403}, {-0.361, -0.04}};
    static const char *const forms[] = {
        "0.024-0.211j 1-0.5j\n0.866+0.403j -0.361-0.04j\n",
        /* NumPy: print, repr, tolist and savetxt */
        "[[ 0.024-0.211j  1.   -0.5j  ]\n [ 0.866+0.403j -0.361-0.04j ]]\n",
        ("array([[ 0.024-0.211j,  1.   -0.5j  ],\n"
         "       [ 0.866+0.403j, -0.361-0.04j ]], dtype=complex64)\n"),
        "H = np.array([[0.024 - 0.211j,\n  1 - 0.5j], [0.866 + 0.403j, -0.361 - 0.04j]])",
        "[[(0.024-0.211j), (1-0.5j)], [(0.866+0.403j), (-0.361-0.04j)]]",
        ("# H\n (2.400000000000000050e-02-2.109999999999999931e-01j)  (1.0e+00-5.0e-01j)\n"
         " (8.659999999999999920e-01+4.03e-01j)  (-3.61e-01-4.000000000000000083e-02j)\n"),
        " (2.4e-02+-2.11e-01j), (1.0e+00+-5.0e-01j)\n (8.66e-01+4.03e-01j), (-3.61e-01+-4.0e-02j)",
        /* MATLAB: the display, mat2str, source and writematrix; then Octave's save */
        "\nH =\n\n   0.0240 - 0.2110i   1.0000 - 0.5000i\n   0.8660 + 0.4030i  -0.3610 - 0.0400i\n",
        "[0.024-0.211i 1-0.5i;0.866+0.403i -0.361-0.04i]",
        "% mine\nH = [0.024-0.211i, ...\n 1-0.5i;  % first\n 0.866+0.403i, -0.361-0.04i];\n",
        "0.024-0.211i,1-0.5i\r\n0.866+0.403i,-0.361-0.04i\r\n",
        ("# name: H\n# type: complex matrix\n (0.024,-0.211) (1,-0.5)\n (0.866,0.403) "
         "(-0.361,-0.04)\n"),
        /* Spreadsheets and word processors */
        "\ufeff\"0.024-0.211i\",\"1-0.5i\"\r\n\"0.866+0.403i\",\"-0.361-0.04i\"\r\n",
        "0,024-0,211i;1-0,5i\n0,866+0,403i;-0,361-0,04i\n",
        "0.024\u22120.211J\t1\u22120.5J\r0.866+0.403J\t\u22120.361\u22120.04J",
    };
    for (int i = 0; i < HL_COUNT(forms); i++)
        assert_matrix(forms[i], expected);
}

static void a_blank_before_a_sign_parts_plain_entries(void **state)
{
    (void)state;
    static const double expected[4][2] = {{1, 0}, {0, -0.5}, {2, 0}, {-3, 0}};
    assert_matrix("1 -0.5j\n2 -3", expected);
    assert_matrix("[1 -0.5i; 2 -3]", expected);
    assert_matrix("1 -0.5j; 2 -3", expected);
    assert_matrix("[[1, -0.5j], [2, -3]]", expected);
}

static void doubtful_forms_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0,5 0,3\n0,1 0,2", "decimals with a point"},
        {"H =\n\n   1.0e-03 *\n\n   1 2\n   3 4\n", "scaled or split"},
        {"[1 2; 3 4]'", "follows the matrix"},
        {"np.array([[1, 2], [3, 4]]) / 2", "follows the matrix"},
        {"[[1 2] [3 4]", "brackets"},
        {"[[[1 2]]]", "brackets"},
        {"1 2\n3", "row 2"},
        {"1 2 3 4 5", "more than 4"},
        {"# nothing", "empty"},
        {"#DIV/0!,1.5\n-0.75,1.125\n", "'#div/0!' in row 1 of the matrix is a spreadsheet's error"},
        {"1,2\n#N/A,#N/A\n", "'#n/a' in row 2"},
        {"1,#REF!\n2,#REF!\n", "'#ref!' in row 1"},
        {"1\t2\r\n#NAME?\t3\r\n", "'#name?' in row 2"},
        {"\"#VALUE!\",\"1\"\n\"2\",\"3\"\n", "'#value!' in row 1"},
        {"#NV;1,5\n0,5;1\n", "'#nv' in row 1"},
        {"#\u00a1NUM!,1\n2,3\n", "spreadsheet's error"},
        {"1\n#N/A\n2\n", "'#n/a' in row 2"},
        {"#GETTING_DATA,1\n2,3\n", "spreadsheet's error"},
        {"#####,1\n2,3\n", "spreadsheet's error"},
        {"50%,25%\n10%,20%\n", "'50%' in row 1"},
    };
    for (int i = 0; i < HL_COUNT(cases); i++)
        assert_refused(parse_matrix(cases[i][0], NULL), cases[i][1]);
    const char *commented =
        "#I/Q gains\n#####\n#seed 5\n#0.5,1\n### 2 rows\n1 2 #first\n3 4% last\n";
    hl_air_config air = accepted(parse_matrix(commented, NULL)).air;
    assert_true(air.base_antennas == 2 && air.station_antennas == 2);
    char large[20000] = "";
    memset(large, '+', sizeof large - 1);
    assert_refused(parse_matrix(large, NULL), "too much");
}

static void a_matrix_sets_the_antennas(void **state)
{
    (void)state;
    hl_air_config air = accepted(parse_matrix("1 2 3\n4 5 6", NULL)).air;
    assert_true(air.base_antennas == 3 && air.station_antennas == 2);
    accepted(parse_matrix("1 2 3\n4 5 6", "3x2"));
    assert_refused(parse_matrix("1 2 3\n4 5 6", "2x3"), "use --antennas 3x2");
    air = accepted(parse_matrix("1", NULL)).air;
    assert_string_equal(hl_air_format(&air, "scheme", (char[HL_TEXT_SIZE]){0}), "chase");
}

static void a_file_finds_the_matrix_beside_it(void **state)
{
    (void)state;
    memory_file matrix = memory_file_of("1 2 3", 5);
    char text[64];
    (void)snprintf(text, sizeof text, "channel = matrix:%d", matrix.descriptor);
    assert_int_equal(accepted(parse_text(DEMO, text)).air.base_antennas, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forms_that_programs_write),
        cmocka_unit_test(a_blank_before_a_sign_parts_plain_entries),
        cmocka_unit_test(doubtful_forms_are_refused),
        cmocka_unit_test(a_matrix_sets_the_antennas),
        cmocka_unit_test(a_file_finds_the_matrix_beside_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
