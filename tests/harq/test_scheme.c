/* Names, patterns and refusals, against the tables of the papers. */
#include "harq/codebook.h"
#include "harq/format.h"
#include "tests/support/check.h"

static hl_format format_of(const char *name, int antennas, const char *mcs)
{
    hl_format format = {.block_size = (uint8_t)hl_block_size_index(960),
                        .tx_antennas = (uint8_t)antennas,
                        .streams = (uint8_t)antennas,
                        .max_transmissions = 8};
    assert_true(hl_scheme_parse(name, &format.scheme, NULL));
    assert_true(hl_mcs_parse(mcs, &format.mcs, NULL));
    return format;
}

static void patterns_are_those_of_the_papers(void **state)
{
    static const struct {
        const char *scheme;
        int antennas, alternative;
        const char *patterns[5];
    } rows[] = {
        {"chase", 2, 0, {"1 2", "1 2", "1 2", "1 2", "1 2"}},
        {"hop", 4, 0, {"1 2 3 4", "2 3 4 1", "3 4 1 2", "4 1 2 3", "1 2 3 4"}},
        {"hop", 3, 0, {"1 2 3", "2 3 1", "3 1 2", "1 2 3", "1 2 3"}},
        {"stc", 3, 0, {"1 2 3", "-2* 1* 3*", "1 2 3", "-2* 1* 3*", "1 2 3"}},
        {"stc", 4, 0, {"1 2 3 4", "-2* 1* -4* 3*", "1 2 3 4", "-2* 1* -4* 3*", "1 2 3 4"}},
        {"sicc", 2, 0, {"1 2", "-2* 1*", "1 2", "-2* 1*", "1 2"}},
        {"sicc", 3, 0, {"1 2 3", "-2* 1* 3*", "1 2 -3", "-2* 1* -3*", "1 2 3"}},
        {"sicc", 4, 0, {"1 2 3 4", "-2* 1* -4* 3*", "1 2 -3 -4", "-2* 1* 4* -3*", "1 2 3 4"}},
        {"stc-adaptive", 3, 2, {"1 2 3", "1* -3* 2*", "1 2 3", "1* -3* 2*", "1 2 3"}},
        {"stc-adaptive", 4, 1, {"1 2 3 4", "-3* -4* 1* 2*", "2 1 4 3", "-3* -4* 1* 2*", "2 1 4 3"}},
    };
    (void)state;
    for (int row = 0; row < HL_COUNT(rows); row++)
        for (int number = 0; number < 5; number++) {
            hl_format format = format_of(rows[row].scheme, rows[row].antennas, "qpsk-1/2");
            hl_pattern patterns[2];
            char text[HL_PATTERN_TEXT_SIZE];
            assert_int_equal(hl_format_patterns(&format, number, rows[row].alternative, patterns),
                             1);
            hl_pattern_format(patterns[0], rows[row].antennas, text);
            assert_string_equal(text, rows[row].patterns[number]);
        }
}

static void joined_names_come_back_in_one_order(void **state)
{
    (void)state;
    hl_scheme scheme;
    char name[HL_SCHEME_NAME_SIZE];
    assert_true(hl_scheme_parse("IR + core+Stc", &scheme, NULL));
    hl_scheme_name(scheme, name);
    assert_string_equal(name, "stc+core+ir");
    for (int index = 0; hl_scheme_preset_at(index); index++) {
        hl_scheme_name(hl_scheme_preset_at(index)->scheme, name);
        assert_string_equal(name, hl_scheme_preset_at(index)->name);
    }
}

static void what_cannot_work_is_refused_with_its_reason(void **state)
{
    static const struct {
        const char *scheme, *mcs;
        int antennas;
        const char *reason;
    } cases[] = {
        {"stc+sicc", "qpsk-1/2", 4, "both choose the space mapping"},
        {"core+bit-priority", "16qam-1/2", 1, "both choose the bit mapping"},
        {"stc+", "qpsk-1/2", 2, "no scheme ''"},
        {"stc core", "qpsk-1/2", 2, "put a + or a comma"},
        {"stc", "qpsk-1/2", 1, "2 or more transmit antennas"},
        {"sttd", "qpsk-1/2", 2, "3 or more transmit antennas"},
        {"core", "qpsk-1/2", 1, "QPSK"},
        {"arq+ir", "qpsk-1/2", 1, "arq combines nothing"},
        {"precode-progressive+freq-hop", "qpsk-1/2", 2, "subcarriers that it heard"},
    };
    (void)state;
    for (int index = 0; index < HL_COUNT(cases); index++) {
        hl_error error = {0};
        hl_format format = format_of("chase", cases[index].antennas, cases[index].mcs);
        assert_false(hl_scheme_parse(cases[index].scheme, &format.scheme, &error) &&
                     hl_format_check(&format, &error));
        assert_contains(error.text, cases[index].reason);
        assert_true(error.bad_usage);
    }
}

static void a_users_table_is_checked(void **state)
{
    static const char *const refused[][2] = {
        {"1 2, -2* 1", "only some"},
        {"1 5", "'5'"},
        {"1 2 3 4 1", "more than 4"},
        {"", "sends nothing"},
        {"1 x2", "'x2'"},
        {"1,1,1,1,1,1,1,1,1", "more than 8"},
        {"1 1", "no pattern sends symbol 2"},
        {"1 2 1", "uses antenna 3"},
        {"1 3", "sends symbol 3"},
    };
    (void)state;
    hl_pattern_table table;
    hl_error error = {0};
    for (int index = 0; index < HL_COUNT(refused); index++) {
        assert_false(hl_pattern_table_parse(refused[index][0], &table, &error) &&
                     hl_pattern_table_check(&table, 2, 2, &error));
        assert_contains(error.text, refused[index][1]);
    }
    assert_true(hl_pattern_table_parse(" s1 s2 ; -s2* 0 |", &table, NULL));
    assert_int_equal(table.count, 2);
    hl_space_map map = hl_pattern_space_map(table.patterns[1]);
    assert_true(map.conjugate);
    assert_near(crealf(map.weight[0][1]), -1, 1e-6);

    char text[HL_PATTERN_TEXT_SIZE];
    assert_true(hl_pattern_table_parse("-j1* -js2* -j3* -j4*", &table, NULL));
    hl_pattern_format(table.patterns[0], 4, text);
    assert_string_equal(text, "-j1* -j2* -j3* -j4*");
    assert_near(cabsf(hl_pattern_space_map(table.patterns[0]).weight[1][1] + 0.5F * I), 0, 1e-6);
}

static void core_rotates_the_bits_of_64qam_but_in_version_1(void **state)
{
    (void)state;
    hl_format format = format_of("core", 1, "64qam-1/2");
    for (int bit = 0; bit < 6; bit++) {
        int planes = 0;
        for (int version = 0; version < 3; version++)
            planes |= 1 << hl_format_bit_map(&format, version).plane[bit];
        assert_int_equal(planes, bit < 3 ? 07 : 070);
    }
    assert_false(hl_format_in_version_1(&format));

    format = hl_format_for_version_1(format);
    assert_true(hl_format_in_version_1(&format));
    static const uint8_t planes[2][6] = {{0, 1, 2, 3, 4, 5}, {2, 1, 0, 5, 4, 3}};
    for (int version = 0; version < 4; version++) {
        hl_bit_map map = hl_format_bit_map(&format, version);
        assert_memory_equal(map.plane, planes[version % 2], 6);
        assert_int_equal(map.inverted, version < 2 ? 0 : 022);
    }
}

static void bits_change_only_when_the_pattern_cycle_ends(void **state)
{
    (void)state;
    hl_format joined = format_of("stc+core+ir", 2, "16qam-1/2");
    for (int number = 0; number < 8; number++)
        assert_int_equal(hl_format_bit_version(&joined, number), number / 2);
    /* Subpackets of 1920 bits around a codeword of 2880. */
    assert_int_equal(hl_format_start_bit(&joined, 1), 1920);
    assert_int_equal(hl_format_start_bit(&joined, 2), 960);

    /* HSDPA's four versions, in the label order of 802.16. */
    static const uint8_t planes[4][4] = {{0, 1, 2, 3}, {1, 0, 3, 2}, {0, 1, 2, 3}, {1, 0, 3, 2}};
    for (int version = 0; version < 4; version++) {
        hl_bit_map map = hl_format_bit_map(&joined, version);
        assert_memory_equal(map.plane, planes[version], 4);
        assert_int_equal(map.inverted, version < 2 ? 0 : 0xA);
    }

    /* The signs take the first half of the subpacket, which is the systematic bits; then the other.
     */
    hl_format priority = format_of("bit-priority", 1, "16qam-1/2");
    for (int version = 0; version < 2; version++) {
        hl_bit_map map = hl_format_bit_map(&priority, version);
        for (int bit = 0; bit < 4; bit++)
            assert_int_equal(hl_bit_map_word(&map, 29, 30, bit) < 60, bit % 2 == version);
    }
}

static float complex inner_product(const hl_space_map *a, int column, const hl_space_map *b,
                                   int other)
{
    float complex sum = 0;
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        sum += conjf(a->weight[antenna][column]) * b->weight[antenna][other];
    return sum;
}

static void codebooks_have_their_published_properties(void **state)
{
    (void)state;
    hl_codebook book;
    for (int tag = 0; tag < 2; tag++)
        for (int antennas = 2; antennas <= 4; antennas += 1 + tag)
            for (int streams = 1; streams <= antennas; streams++) {
                assert_true(hl_codebook_init(&book, tag, antennas, streams, NULL));
                for (int entry = 0; entry < book.count * streams * streams; entry++) {
                    const hl_space_map *precoder = &book.precoders[entry / streams / streams];
                    int row = entry / streams % streams;
                    assert_near(cabsf(inner_product(precoder, row, precoder, entry % streams)),
                                row == entry % streams ? 1.0 / streams : 0, 1e-5);
                }
            }
    /* V(4,1,3) meets the Welch bound. */
    assert_true(hl_codebook_init(&book, HL_CODEBOOK_802_16E, 4, 1, NULL));
    for (int pair = 0; pair < 64; pair++)
        assert_near(
            cabsf(inner_product(&book.precoders[pair / 8], 0, &book.precoders[pair % 8], 0)),
            pair / 8 == pair % 8 ? 1 : 1 / sqrt(7), 3e-4);
    assert_true(hl_codebook_init(&book, HL_CODEBOOK_802_16E, 4, 2, NULL));
    assert_near(cabsf(book.precoders[1].weight[2][1] * sqrtf(2) - hl_complex(0.4022F, -0.4744F)), 0,
                3e-4);
    /* LTE's index 1 at rank 1 is (1, j, -1, -j) / 2. */
    assert_true(hl_codebook_init(&book, HL_CODEBOOK_LTE, 4, 1, NULL));
    for (int antenna = 0; antenna < 4; antenna++)
        assert_near(cabsf(book.precoders[1].weight[antenna][0] - hl_phasor(antenna / 4.0) / 2), 0,
                    1e-5);
}

static void a_codebook_is_read_from_text(void **state)
{
    (void)state;
    hl_codebook book;
    hl_codebook other;
    hl_error error = {0};
    assert_true(hl_codebook_parse(&book, "# two beams\n3\n4j\n\n\n1\n-1", NULL));
    assert_int_equal(book.count, 2);
    assert_int_equal(book.antennas, 2);
    assert_near(cimagf(book.precoders[0].weight[1][0]), 0.8, 1e-6);
    assert_true(hl_codebook_parse(&other, "3\n4j\n\n1\n1\n", NULL));
    assert_int_not_equal(book.tag, other.tag);
    assert_false(hl_codebook_parse(&book, "1\n0\n\n1 0\n0 1", &error));
    assert_contains(error.text, "precoder 2 is 2x2");
    assert_false(hl_codebook_parse(&book, "0\n0", &error));
    assert_contains(error.text, "no power");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_are_those_of_the_papers),
        cmocka_unit_test(joined_names_come_back_in_one_order),
        cmocka_unit_test(what_cannot_work_is_refused_with_its_reason),
        cmocka_unit_test(a_users_table_is_checked),
        cmocka_unit_test(core_rotates_the_bits_of_64qam_but_in_version_1),
        cmocka_unit_test(bits_change_only_when_the_pattern_cycle_ends),
        cmocka_unit_test(codebooks_have_their_published_properties),
        cmocka_unit_test(a_codebook_is_read_from_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
