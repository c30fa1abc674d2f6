/* Link adaptation on made-up channel reports: the MCS, streams and outer loop. */
#include "modem/mac/settings.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"

#define ROUND_TRIP_S 0.015
enum { ANY_ROWS = 1000 };

static hl_node_settings settings;
static hl_adaptation adaptation;
static hl_burst_room room;
static float doppler_hz;

static void start(int antennas, const char *scheme, const char *mcs)
{
    hl_config config = test_config(10, antennas, scheme, mcs);
    config.air.block_bits = 960;
    assert_true(hl_node_settings_plan(&settings, &config.air, &hl_base_role, NULL));
    hl_adaptation_reset(&adaptation, &settings.plan, settings.automatic);
    room = (hl_burst_room){.version = 1, .rows = 1840, .round_trip_s = ROUND_TRIP_S};
    doppler_hz = 0;
}

static void start_version_2(void)
{
    start(1, "chase", "auto");
    settings.automatic.block_size = true;
    room.version = 2;
}

/* Returns the name of the MCS that is chosen. */
static const char *report_within(hl_cqi cqi, int max_rows)
{
    static char name[16];
    hl_adaptation_take_report(&adaptation, &cqi, ROUND_TRIP_S);
    room.max_block_rows = max_rows;
    hl_adaptation_choose(&adaptation, &settings.plan, settings.automatic, &room);
    hl_mcs_name(adaptation.formats[0].mcs, name);
    return name;
}

static const char *report(float sinr_db)
{
    return report_within((hl_cqi){.ranks = 1, .sinr_db = {sinr_db}, .doppler_hz = doppler_hz},
                         ANY_ROWS);
}

static const char *keep_reporting(float sinr_db)
{
    for (int burst = 0; burst < 30; burst++)
        report(sinr_db);
    return report(sinr_db);
}

static void feed_back(int count, bool acked)
{
    for (int block = 0; block < count; block++)
        hl_adaptation_take_outcome(&adaptation, &adaptation.formats[0], acked);
}

static void each_mcs_is_chosen_from_its_threshold(void **state)
{
    (void)state;
    /* These rates fill whole rows with a 960-bit block, so their thresholds are not shifted. */
    static const struct {
        const char *mcs;
        float threshold_db;
    } steps[] = {{"qpsk-1/2", 1.0F},
                 {"16qam-1/2", 6.3F},
                 {"16qam-3/4", 10.3F},
                 {"64qam-2/3", 14.0F},
                 {"64qam-5/6", 17.3F}};
    for (int step = 0; step < HL_COUNT(steps); step++) {
        start(1, "chase", "auto");
        assert_string_equal(report(steps[step].threshold_db + 0.2F), steps[step].mcs);
        int rows = hl_format_vectors(&adaptation.formats[0]);
        keep_reporting(steps[step].threshold_db - 0.2F);
        assert_true(hl_format_vectors(&adaptation.formats[0]) > rows);
    }
}

static void a_hopeless_channel_gets_the_most_robust_mcs_that_fits(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    assert_string_equal(report(-20), "qpsk-1/4");
    assert_string_equal(report_within((hl_cqi){.ranks = 1, .sinr_db = {-20}}, 60), "qpsk-1/2");
}

static void the_mcs_holds_while_the_sinr_wavers_about_a_threshold(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    assert_string_equal(report(6.5F), "16qam-1/2");
    assert_string_equal(keep_reporting(6.35F), "16qam-1/2");
    assert_string_equal(report(6.1F), "16qam-1/2");
    assert_string_not_equal(keep_reporting(6.1F), "16qam-1/2");
    assert_string_not_equal(keep_reporting(6.4F), "16qam-1/2");
}

static void a_fixed_mcs_ignores_reports(void **state)
{
    (void)state;
    start(1, "chase", "16qam-3/4");
    assert_string_equal(report(-5), "16qam-3/4");
    assert_string_equal(report(30), "16qam-3/4");
}

static void a_second_stream_is_used_only_if_it_carries_more(void **state)
{
    (void)state;
    start(2, "chase", "auto");
    report_within((hl_cqi){.ranks = 2, .sinr_db = {18, 2}}, ANY_ROWS);
    assert_int_equal(adaptation.formats[0].streams, 1);
    assert_string_equal(report_within((hl_cqi){.ranks = 2, .sinr_db = {18, 10.6F}}, ANY_ROWS),
                        "16qam-3/4");
    assert_int_equal(adaptation.formats[0].streams, 2);
}

/* Two streams of 16qam-3/4 carry 6 bits, but a quarter of their blocks fail. */
static void a_stream_that_never_fails_beats_two_that_carry_a_little_more(void **state)
{
    (void)state;
    start(2, "chase", "auto");
    hl_cqi fading = {.ranks = 2, .sinr_db = {30, 11}, .doppler_hz = 50};
    assert_string_equal(report_within(fading, ANY_ROWS), "64qam-5/6");
    assert_int_equal(adaptation.formats[0].streams, 1);
}

static void the_outer_loop_balances_at_one_failure_in_4_in_fading(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    doppler_hz = 50;
    report(7);
    for (int round = 0; round < 100; round++) {
        feed_back(1, false);
        feed_back(3, true);
    }
    assert_near(adaptation.offset_db[0], 0, 1e-3);
}

static void the_outer_loop_balances_at_one_failure_in_25_on_a_steady_channel(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    assert_string_equal(report(6.6F), "16qam-1/2");
    feed_back(5, false);
    float offset_db = adaptation.offset_db[0];
    for (int round = 0; round < 100; round++) {
        feed_back(1, false);
        feed_back(24, true);
    }
    assert_near(adaptation.offset_db[0], offset_db, 1e-3);
    feed_back(50, false);
    assert_string_not_equal(report(6.6F), "16qam-1/2");
    feed_back(10000, true);
    assert_near(adaptation.offset_db[0], 0, 1e-6);
    assert_string_equal(report(6.6F), "16qam-1/2");
}

static void failures_that_the_report_explains_leave_the_outer_loop_alone(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    report(15);
    hl_format sent = adaptation.formats[0];
    report(5);
    hl_adaptation_take_outcome(&adaptation, &sent, false);
    assert_near(adaptation.offset_db[0], 0, 0);
}

static int block_bits(void)
{
    return hl_format_block_bits(adaptation.formats);
}

static void version_2_keeps_close_to_shannon_and_fills_the_burst(void **state)
{
    (void)state;
    for (int half_db = 0; half_db <= 48; half_db++) {
        start_version_2();
        report((float)half_db / 2);
        int rows = hl_format_vectors(adaptation.formats), blocks = room.rows / rows;
        double bits = (double)(blocks * block_bits()) / (room.rows * HL_ROW_LANES);
        assert_between(half_db / 2.0 - hl_capacity_to_db((float)bits), 0.9, 4);
        assert_between(blocks * rows, 0.94 * room.rows, room.rows);
    }
    assert_string_equal(report(30), "256qam-9/10");
    room.version = 1;
    assert_string_equal(report(30), "64qam-5/6");
    assert_int_equal(block_bits(), 960);
}

static void blocks_are_long_only_while_there_is_data_to_fill_them(void **state)
{
    (void)state;
    start_version_2();
    for (int load = 0; load <= 1; load++) {
        for (int burst = 0; burst < 10; burst++)
            hl_adaptation_finish_burst(&adaptation, (float)load);
        report(30);
        assert_int_equal(block_bits() > 960, load);
    }
}

static void version_1_gets_the_nearest_mcs_below_a_fixed_one(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {{"qpsk-2/5", "qpsk-1/3"},    {"16qam-7/10", "16qam-2/3"},
                                           {"64qam-9/10", "64qam-5/6"}, {"256qam-1/2", "64qam-2/3"},
                                           {"256qam-1/4", "64qam-1/3"}, {"qpsk-1/4", "qpsk-1/4"}};
    for (int index = 0; index < HL_COUNT(pairs); index++) {
        start(1, "chase", pairs[index][0]);
        assert_string_equal(report(10), pairs[index][1]);
        room.version = 2;
        assert_string_equal(report(10), pairs[index][0]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_mcs_is_chosen_from_its_threshold),
        cmocka_unit_test(a_hopeless_channel_gets_the_most_robust_mcs_that_fits),
        cmocka_unit_test(the_mcs_holds_while_the_sinr_wavers_about_a_threshold),
        cmocka_unit_test(a_fixed_mcs_ignores_reports),
        cmocka_unit_test(a_second_stream_is_used_only_if_it_carries_more),
        cmocka_unit_test(a_stream_that_never_fails_beats_two_that_carry_a_little_more),
        cmocka_unit_test(the_outer_loop_balances_at_one_failure_in_4_in_fading),
        cmocka_unit_test(the_outer_loop_balances_at_one_failure_in_25_on_a_steady_channel),
        cmocka_unit_test(version_2_keeps_close_to_shannon_and_fills_the_burst),
        cmocka_unit_test(blocks_are_long_only_while_there_is_data_to_fill_them),
        cmocka_unit_test(version_1_gets_the_nearest_mcs_below_a_fixed_one),
        cmocka_unit_test(failures_that_the_report_explains_leave_the_outer_loop_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
