/* Link adaptation on made-up channel reports: the MCS, streams, scheme and outer loop. */
#include "modem/mac/settings.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"

#define ROUND_TRIP_S 0.015
enum { ANY_ROWS = 1000 };

static hl_node_settings settings;
static hl_adaptation adaptation;

static void start(int antennas, const char *scheme, const char *mcs)
{
    hl_config config = test_config(10, antennas, scheme, mcs);
    config.air.block_bits = 960;
    assert_true(hl_node_settings_plan(&settings, &config.air, &hl_base_role, NULL));
    hl_adaptation_reset(&adaptation, &settings.plan, settings.automatic);
}

/* Returns the name of the MCS that is chosen. */
static const char *report_within(hl_cqi cqi, int max_rows)
{
    static char name[16];
    hl_adaptation_take_report(&adaptation, &cqi, ROUND_TRIP_S);
    hl_adaptation_choose(&adaptation, &settings.plan, settings.automatic, ROUND_TRIP_S, max_rows);
    hl_mcs_name(adaptation.formats[0].mcs, name);
    return name;
}

static const char *report(float sinr_db)
{
    return report_within((hl_cqi){.ranks = 1, .sinr_db = {sinr_db}}, ANY_ROWS);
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
        report(steps[step].threshold_db - 0.2F);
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
    assert_string_equal(report(6.25F), "16qam-1/2");
    assert_string_not_equal(report(6.1F), "16qam-1/2");
    assert_string_not_equal(report(6.35F), "16qam-1/2");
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

static void the_scheme_follows_doppler_and_correlation(void **state)
{
    (void)state;
    static const struct {
        int antennas;
        float doppler_hz, correlation;
        const char *scheme;
    } cases[] = {{2, 1, 0, "stc+core+ir"}, {2, 70, 0, "core+ir"},     {2, 70, 0.6F, "stc"},
                 {4, 70, 0.6F, "sicc"},    {4, 1, 0, "sicc+core+ir"}, {1, 1, 0, "core+ir"}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        hl_scheme expected;
        assert_true(hl_scheme_parse(cases[index].scheme, &expected, NULL));
        start(cases[index].antennas, "auto", "16qam-1/2");
        report_within((hl_cqi){.ranks = cases[index].antennas,
                               .doppler_hz = cases[index].doppler_hz,
                               .correlation = cases[index].correlation},
                      ANY_ROWS);
        assert_true(hl_scheme_equal(adaptation.formats[0].scheme, expected));
    }
}

static void the_outer_loop_balances_at_one_failure_in_four(void **state)
{
    (void)state;
    start(1, "chase", "auto");
    assert_string_equal(report(6.6F), "16qam-1/2");
    for (int round = 0; round < 100; round++) {
        feed_back(1, false);
        feed_back(3, true);
    }
    assert_near(adaptation.offset_db[0], 0, 1e-3);
    feed_back(50, false);
    assert_string_not_equal(report(6.6F), "16qam-1/2");
    feed_back(10000, true);
    assert_near(adaptation.offset_db[0], 0.25, 1e-6);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_mcs_is_chosen_from_its_threshold),
        cmocka_unit_test(a_hopeless_channel_gets_the_most_robust_mcs_that_fits),
        cmocka_unit_test(the_mcs_holds_while_the_sinr_wavers_about_a_threshold),
        cmocka_unit_test(a_fixed_mcs_ignores_reports),
        cmocka_unit_test(a_second_stream_is_used_only_if_it_carries_more),
        cmocka_unit_test(the_scheme_follows_doppler_and_correlation),
        cmocka_unit_test(the_outer_loop_balances_at_one_failure_in_four),
        cmocka_unit_test(failures_that_the_report_explains_leave_the_outer_loop_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
