/* The air interface's bits. A change to the known answers here needs a new HL_AIR_VERSION. */
#include "modem/frame/map.h"

#include <string.h>

#include "modem/frame/bit_codec.h"
#include "modem/frame/header.h"
#include "modem/frame/rows.h"
#include "tests/support/check.h"

static hl_map written;
static hl_map heard;

static void numbers_are_exponential_golomb_codes(void **state)
{
    (void)state;
    uint8_t bytes[3] = {0};
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 24};
    for (int value = 0; value < 5; value++)
        (void)hl_code_number(&codec, value, 9);
    (void)hl_code_signed(&codec, -1, 9);
    /* 1 010 011 00100 00101 011 */
    assert_memory_equal(bytes, ((uint8_t[]){0xA6, 0x42, 0xB0}), 3);
    codec = (hl_bit_codec){.bytes = bytes, .capacity_bits = 24, .position = 12, .reading = true};
    (void)hl_code_number(&codec, 0, 3);
    assert_true(codec.failed);
}

static void the_header_is_as_documented(void **state)
{
    (void)state;
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, 10, 8, NULL));
    uint8_t bytes[HL_HEADER_BYTES];
    hl_header header = {
        .version = 1, .symbols = 24, .map_blocks = 2, .map_block_bits = 480, .map_block_rows = 100};
    hl_header_write(header, bytes);
    /* 0001 00011 00001 1011 00110001 000000 */
    assert_memory_equal(bytes, ((uint8_t[]){0x11, 0x86, 0xCC, 0x40}), HL_HEADER_BYTES);
    assert_true(hl_header_read(&header, &numerology, bytes));
    bytes[0] ^= 0x20;
    assert_false(hl_header_read(&header, &numerology, bytes));
    assert_int_equal(header.version, 3);

    header = (hl_header){
        .version = 1, .symbols = 6, .map_blocks = 3, .map_block_bits = 480, .map_block_rows = 100};
    hl_header_write(header, bytes);
    assert_false(hl_header_read(&header, &numerology, bytes));
}

static void a_version_2_header_counts_half_subframes(void **state)
{
    (void)state;
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, 2.5, 8, NULL));
    uint8_t bytes[HL_HEADER_BYTES];
    hl_header header = {.version = 2,
                        .symbols = 3,
                        .is_brief = true,
                        .map_blocks = 1,
                        .map_block_bits = 240,
                        .map_block_rows = 24};
    hl_header_write(header, bytes);
    /* 0010 00000 00000 0110 00001011 1 1 0000 */
    assert_memory_equal(bytes, ((uint8_t[]){0x20, 0x01, 0x82, 0xF0}), HL_HEADER_BYTES);
    assert_true(hl_header_read(&header, &numerology, bytes));
    assert_true(header.symbols == 3 && header.is_brief);
    bytes[3] ^= 0x10; /* With a full header, the map would not fit. */
    assert_false(hl_header_read(&header, &numerology, bytes));
    bytes[0] ^= 0x30; /* Version 1 has zeros there. */
    assert_false(hl_header_read(&header, &numerology, bytes));
}

static void make_example(void)
{
    memset(&written, 0, sizeof written);
    written.version = 1;
    written.session = 0xBEEF;
    written.burst_number = 1000;
    written.frame = (hl_frame_timing){.ticks = 50, .uplink_symbols = 18};
    written.control_rows = 120;
    written.tile_repeats = written.section_count = 1;
    hl_section *section = written.sections;
    section->station_session = 0x1234;
    section->corrections.advance_samples = -3;
    section->requests.strength = 12;
    section->report_count = 1;
    section->reports[0] = (hl_burst_report){999, 3};
    section->verdicts[0].outcome = HL_OUTCOME_ACK;
    section->verdicts[1].by_tiles = true;
    section->verdicts[2].precoders = (hl_precoders){2, {7, 3}};
    hl_schedule *schedule = &section->schedule;
    schedule->format_count = 1;
    schedule->formats[0] = (hl_format){.scheme = {.space = HL_SPACE_STC},
                                       .mcs = {4, HL_RATE_1_2},
                                       .block_size = 12,
                                       .tx_antennas = 2,
                                       .streams = 2,
                                       .max_transmissions = 4};
    schedule->block_count = 3;
    schedule->blocks[0] = (hl_scheduled_block){.sequence = HL_SEQUENCE_MASK};
    schedule->blocks[1] = (hl_scheduled_block){
        .sequence = HL_SEQUENCE_MASK - 700, .first_row = 15, .transmission.number = 2};
    schedule->blocks[2] = (hl_scheduled_block){.sequence = 0, .first_row = 45};
}

static int write_example(uint8_t *bytes, int size)
{
    memset(bytes, 0, (size_t)size);
    return hl_map_write(&written, HL_DOWNLINK, bytes, size);
}

static void a_version_1_map_is_written_and_read_as_ever(void **state)
{
    static const uint8_t version_1[] = {0xBE, 0xEF, 0xFA, 0x03, 0x12, 0x50, 0x0E, 0xC4, 0x48, 0xD0,
                                        0xEA, 0xBD, 0x7C, 0xE4, 0x37, 0xB7, 0x32, 0x4C, 0x05, 0x31,
                                        0x73, 0xFF, 0xFF, 0xFD, 0x80, 0x15, 0xE4, 0x21, 0x80};
    (void)state;
    uint8_t bytes[64];
    make_example();
    int size = hl_divide_up(write_example(bytes, sizeof bytes), 8);
    assert_int_equal(size, sizeof version_1);
    assert_memory_equal(bytes, version_1, sizeof version_1);

    assert_true(hl_map_read(&heard, 1, HL_DOWNLINK, 2, bytes, size));
    const hl_section *section = heard.sections;
    assert_int_equal(heard.session, 0xBEEF);
    assert_int_equal(heard.newest_version, 1);
    assert_int_equal(section->corrections.advance_samples, -3);
    assert_int_equal(section->verdicts[1].outcome, HL_OUTCOME_SILENCE);
    assert_int_equal(section->verdicts[2].precoders.index[0], 7);
    assert_true(hl_format_equal(section->schedule.formats, written.sections[0].schedule.formats));
    for (int index = 0; index < 3; index++)
        assert_int_equal(section->schedule.blocks[index].sequence,
                         written.sections[0].schedule.blocks[index].sequence);
    assert_int_equal(hl_map_end_row(&heard), 60);

    assert_false(hl_map_read(&heard, 1, HL_DOWNLINK, 1, bytes, size)); /* stc from one antenna */
    for (int cut = 0; cut < size; cut++)
        assert_false(hl_map_read(&heard, 1, HL_DOWNLINK, 2, bytes, cut));
    assert_int_equal(write_example(bytes, size - 1), -1);
}

static void an_offer_of_version_2_follows_an_unchanged_version_1_map(void **state)
{
    (void)state;
    uint8_t plain[64], offering[64];
    make_example();
    int bits = write_example(plain, sizeof plain);
    written.newest_version = 2;
    assert_int_equal(write_example(offering, sizeof offering), bits + 2);
    assert_true(hl_map_read(&heard, 1, HL_DOWNLINK, 2, offering, sizeof offering));
    assert_int_equal(heard.newest_version, 2);
    for (int bit = bits; bit < bits + 2; bit++)
        offering[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
    assert_memory_equal(plain, offering, sizeof plain);
}

static void a_call_sign_ends_the_map_in_clear_and_is_read_as_safe_text(void **state)
{
    (void)state;
    uint8_t plain[64], bytes[64];
    make_example();
    int bits = write_example(plain, sizeof plain);
    strcpy(written.call_sign, "K<1");
    const char tail[] = "0"
                        "1"
                        "0011"
                        "101011"
                        "011100"
                        "010001";
    assert_int_equal(write_example(bytes, sizeof bytes), bits + (int)strlen(tail));
    assert_true(hl_map_read(&heard, 1, HL_DOWNLINK, 2, bytes, sizeof bytes));
    assert_string_equal(heard.call_sign, "K?1");
    assert_int_equal(heard.newest_version, 1);
    for (int bit = bits; tail[bit - bits]; bit++)
        bytes[bit / 8] ^= (uint8_t)((tail[bit - bits] - '0') << (7 - bit % 8));
    assert_memory_equal(plain, bytes, sizeof plain);
    assert_true(hl_map_read(&heard, 1, HL_DOWNLINK, 2, plain, sizeof plain));
    assert_string_equal(heard.call_sign, "");
}

static void a_version_2_map_has_every_mcs_fine_reports_and_half_subframes(void **state)
{
    (void)state;
    uint8_t bytes[64];
    for (int index = 0; index < HL_MCS_COUNT; index++) {
        hl_mcs mcs = hl_mcs_at(index);
        if (mcs.rate == HL_RATE_UNCODED)
            continue;
        make_example();
        written.version = 2;
        written.frame =
            (hl_frame_timing){.ticks = 50 + index % 2, .uplink_symbols = 3, .feedback_only = true};
        written.least_uplink_symbols = 9;
        written.sections[0].requests.quality = (hl_cqi){.ranks = 1, .sinr_db = {29.93F}};
        written.sections[0].schedule.formats[0].mcs = mcs;
        written.sections[0].schedule.block_count = 1;
        memset(bytes, 0, sizeof bytes);
        int size = hl_divide_up(hl_map_write(&written, HL_UPLINK, bytes, sizeof bytes), 8);
        assert_true(hl_map_read(&heard, 2, HL_UPLINK, 2, bytes, size));
        assert_true(heard.newest_version == 2 && heard.frame.feedback_only);
        assert_int_equal(heard.frame.ticks, written.frame.ticks);
        assert_int_equal(heard.frame.uplink_symbols, 3);
        assert_int_equal(heard.least_uplink_symbols, 9);
        assert_near(heard.sections[0].requests.quality.sinr_db[0], 29.9, 1e-4);
        assert_memory_equal(&heard.sections[0].schedule.formats[0].mcs, &mcs, sizeof mcs);
        assert_false(hl_map_read(&heard, 2, HL_UPLINK, 2, bytes, size - 1));
    }
}

static void a_version_2_map_has_four_valued_answers_in_two_bits(void **state)
{
    enum { COUNT = 40 };
    (void)state;
    uint8_t bytes[64];
    make_example();
    written.version = 2;
    hl_section *section = written.sections;
    section->reports[0].verdict_count = COUNT;
    memset(section->verdicts, 0, sizeof section->verdicts);
    int plain_bits = write_example(bytes, sizeof bytes);
    for (int index = 0; index < COUNT; index++)
        section->verdicts[index] = index % 4 == 3
                                       ? (hl_verdict){.outcome = HL_OUTCOME_ACK}
                                       : (hl_verdict){.alternative = (uint8_t)(index % 4)};
    assert_int_equal(write_example(bytes, sizeof bytes), plain_bits + COUNT + 1);
    assert_true(hl_map_read(&heard, 2, HL_DOWNLINK, 2, bytes, sizeof bytes));
    for (int index = 0; index < COUNT; index++) {
        assert_int_equal(heard.sections[0].verdicts[index].outcome, index % 4 == 3);
        assert_int_equal(heard.sections[0].verdicts[index].alternative, index % 4 % 3);
    }
}

static void a_version_2_map_reports_precoders_and_their_sinr_for_each_rank(void **state)
{
    (void)state;
    static const hl_band_precoders band = {{{4, {0, 5, 5, 15}}, {0}, {4, {15, 2, 2, 0}}}};
    uint8_t bytes[64];
    make_example();
    written.version = 2;
    written.sections[0].requests = (hl_requests){
        .strength = HL_MIN_STRENGTH,
        .band_precoders = band,
        .ranks_wanted = 5,
        .ici_cancel_wanted = true,
        .codebook_tag = HL_CODEBOOK_LTE,
        .quality = {.ranks = 3, .has_precoded = {[2] = true}, .precoded_db = {[2] = 7.3F}}};
    assert_in_range(write_example(bytes, sizeof bytes), 1, 8 * sizeof bytes);
    assert_true(hl_map_read(&heard, 2, HL_DOWNLINK, 2, bytes, sizeof bytes));
    const hl_requests *requests = &heard.sections[0].requests;
    assert_memory_equal(&requests->band_precoders, &band, sizeof band);
    assert_true(requests->ici_cancel_wanted && requests->ranks_wanted == 5 &&
                requests->codebook_tag == HL_CODEBOOK_LTE);
    assert_true(!requests->quality.has_precoded[0] && requests->quality.has_precoded[2]);
    assert_near(requests->quality.precoded_db[2], 7.3, 1e-4);
}

static void control_and_data_share_a_burst_of_an_odd_length(void **state)
{
    (void)state;
    static hl_burst_rows rows;
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, 2.5, 8, NULL));
    hl_burst_rows_init(&rows, &numerology);
    static const int lengths[] = {3, 9, 6, 3, 39};
    for (int index = 0; index < HL_COUNT(lengths); index++) {
        int symbols = lengths[index], control_rows = symbols * numerology.columns - 4;
        hl_data_rows data = hl_burst_data_rows(&rows, symbols, control_rows, HL_ORDER_DISTRIBUTED);
        assert_int_equal(data.count, 4);
        int uses[HL_MAX_BURST_SYMBOLS][HL_MAX_COLUMNS] = {{0}};
        for (int row = 0; row < control_rows + data.count; row++) {
            hl_row place = row < control_rows ? rows.control[row] : data.rows[row - control_rows];
            assert_in_range(place.symbol, 0, symbols - 1);
            assert_int_equal(uses[place.symbol][place.column]++, 0);
        }
    }
}

static void data_rows_never_meet_control_and_keep_their_columns(void **state)
{
    (void)state;
    static hl_burst_rows rows;
    static hl_row before[HL_MAX_BURST_ROWS];
    for (int scale = 1; scale <= 16; scale *= 2)
        for (int order = 0; order < HL_ORDER_COUNT; order++) {
            hl_numerology numerology;
            assert_true(hl_numerology_init(&numerology, 1.25 * scale, 8, NULL));
            hl_burst_rows_init(&rows, &numerology);
            int control_rows = 2 * (7 + 10 * scale);
            hl_data_rows data = hl_burst_data_rows(&rows, 30, control_rows, (hl_row_order)order);
            int uses[30][HL_MAX_COLUMNS] = {{0}};
            for (int row = 0; row < control_rows; row++)
                assert_int_equal(uses[rows.control[row].symbol][rows.control[row].column]++, 0);
            for (int row = 0; row < data.count; row++)
                assert_int_equal(uses[data.rows[row].symbol][data.rows[row].column]++, 0);
            int lost = order == HL_ORDER_DISTRIBUTED_FOURS ? 2 * numerology.columns : 0;
            assert_in_range(data.count + control_rows, 30 * numerology.columns - lost,
                            30 * numerology.columns);

            memcpy(before, data.rows, sizeof *before * (size_t)data.count);
            data = hl_burst_data_rows(&rows, 24, control_rows + 6, (hl_row_order)order);
            for (int row = 0; row < 2 * data.subframe_rows; row++) {
                assert_int_equal(data.rows[row].column, before[row].column);
                assert_int_equal(data.rows[row].symbol, before[row].symbol - HL_SUBFRAME_SYMBOLS);
            }
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_call_sign_ends_the_map_in_clear_and_is_read_as_safe_text),
        cmocka_unit_test(numbers_are_exponential_golomb_codes),
        cmocka_unit_test(the_header_is_as_documented),
        cmocka_unit_test(a_version_1_map_is_written_and_read_as_ever),
        cmocka_unit_test(a_version_2_header_counts_half_subframes),
        cmocka_unit_test(an_offer_of_version_2_follows_an_unchanged_version_1_map),
        cmocka_unit_test(a_version_2_map_has_every_mcs_fine_reports_and_half_subframes),
        cmocka_unit_test(a_version_2_map_has_four_valued_answers_in_two_bits),
        cmocka_unit_test(a_version_2_map_reports_precoders_and_their_sinr_for_each_rank),
        cmocka_unit_test(control_and_data_share_a_burst_of_an_odd_length),
        cmocka_unit_test(data_rows_never_meet_control_and_keep_their_columns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
