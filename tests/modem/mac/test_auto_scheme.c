/* --scheme auto on made-up reports and answers. */
#include "modem/mac/auto_scheme.h"
#include "modem/mac/settings.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"

#define ROUND_TRIP_S 0.015
#define THRESHOLD_DB 6.3F /* of 16qam-1/2 */

enum { BURST_BLOCKS = 32 };

static hl_node_settings settings;
static hl_adaptation adaptation;
static hl_burst_room room;

static void start(int antennas, const char *mcs)
{
    hl_config config = test_config(5, antennas, "auto", mcs);
    assert_true(hl_node_settings_plan(&settings, &config.air, &hl_base_role, NULL));
    hl_adaptation_reset(&adaptation, &settings.plan, settings.automatic);
    room = (hl_burst_room){
        .version = 2, .rows = 480, .max_block_rows = 240, .round_trip_s = ROUND_TRIP_S};
}

static void report(hl_cqi quality)
{
    hl_adaptation_take_report(&adaptation, &quality, ROUND_TRIP_S);
    hl_adaptation_choose(&adaptation, &settings.plan, settings.automatic, &room);
}

/* A block needs `needs[way]` transmissions. Returns the share of the bursts that went one way. */
static double share_sent(hl_way wanted, hl_cqi quality, const int needs[HL_WAY_COUNT], int bursts)
{
    int count = 0;
    for (int burst = 0; burst < bursts; burst++) {
        report(quality);
        const hl_format *format = adaptation.formats;
        int bundle = hl_format_bundle(format), needed = needs[hl_way_of(format)];
        count += hl_way_of(format) == wanted;
        for (int block = 0; block < BURST_BLOCKS / needed; block++)
            for (int number = 0; number < hl_min(needed, 4); number += bundle)
                hl_auto_scheme_take_outcome(&adaptation, format, number, number + bundle >= needed);
    }
    return (double)count / bursts;
}

static hl_cqi two_streams_at(float margin_db)
{
    return (hl_cqi){.ranks = 2, .sinr_db = {12, THRESHOLD_DB + margin_db}, .doppler_hz = 1};
}

static void the_scheme_follows_streams_doppler_and_correlation(void **state)
{
    (void)state;
    static const struct {
        int antennas;
        float doppler_hz, correlation;
        const char *scheme;
    } cases[] = {{2, 1, 0, "stc+core+ir"},
                 {2, 70, 0, "core+ir"},
                 {2, 70, 0.6F, "stc+core+ir"},
                 {4, 70, 0, "sicc+core+ir"},
                 {1, 1, 0, "core+ir"}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        char name[HL_SCHEME_NAME_SIZE];
        start(cases[index].antennas, "16qam-1/2");
        report((hl_cqi){.ranks = cases[index].antennas,
                        .doppler_hz = cases[index].doppler_hz,
                        .correlation = cases[index].correlation});
        hl_scheme_name(adaptation.formats[0].scheme, name);
        assert_string_equal(name, cases[index].scheme);
    }
}

static void bundles_are_sent_only_where_they_waste_nothing(void **state)
{
    (void)state;
    static const struct {
        float margin_db;
        int needs[HL_WAY_COUNT];
        double share;
    } cases[] = {
        {-6, {2, 2, 2, 2}, 1}, /* They save an entry in the map. */
        {-6, {3, 3, 2, 3}, 1}, /* The channel changes before a lone repeat. */
        {-8, {3, 3, 3, 3}, 0}, /* Their fourth transmission is wasted. */
        {3, {1, 1, 1, 1}, 0},  {-5, {1, 1, 1, 1}, 0}, /* The reports are too low. */
    };
    for (int index = 0; index < HL_COUNT(cases); index++) {
        start(2, "16qam-1/2");
        assert_near(share_sent(HL_WAY_BUNDLED, two_streams_at(cases[index].margin_db),
                               cases[index].needs, 2000),
                    cases[index].share, 0.1);
    }
    start(2, "16qam-1/2");
    room.version = 1;
    assert_near(share_sent(HL_WAY_BUNDLED, two_streams_at(-6), cases[0].needs, 100), 0, 0);
}

static void the_measured_repeats_overrule_the_theory(void **state)
{
    (void)state;
    hl_cqi quality = two_streams_at(-6);
    start(2, "16qam-1/2");
    assert_near(share_sent(HL_WAY_NEW_BITS, quality, (int[]){3, 2, 4, 4}, 2000), 1, 0.15);
    quality.doppler_hz = 200;
    start(2, "16qam-1/2");
    assert_near(share_sent(HL_WAY_PATTERNS, quality, (int[]){2, 3, 4, 4}, 2000), 1, 0.15);
}

static void bundles_end_when_the_link_improves_though_no_report_shows_it(void **state)
{
    (void)state;
    start(2, "16qam-1/2");
    assert_near(share_sent(HL_WAY_BUNDLED, two_streams_at(-5), (int[]){2, 2, 2, 2}, 100), 1, 0.1);
    (void)share_sent(HL_WAY_PATTERNS, two_streams_at(-5), (int[]){1, 1, 2, 1}, 600);
    assert_near(share_sent(HL_WAY_PATTERNS, two_streams_at(-5), (int[]){1, 1, 2, 1}, 100), 1, 0);
}

static void precoders_are_asked_for_and_used_only_where_they_can_gain(void **state)
{
    (void)state;
    for (int margin_db = -2; margin_db <= 6; margin_db += 8) {
        start(2, "16qam-1/2");
        hl_cqi quality = two_streams_at((float)margin_db);
        quality.has_precoded[1] = true;
        quality.precoded_db[1] = quality.sinr_db[1] + 3;
        bool gains = margin_db < 0;
        assert_near(share_sent(HL_WAY_PRECODED, quality, (int[]){1 + gains, 1 + gains, 2, 1}, 200),
                    gains, 0.1);
        assert_int_equal(
            hl_wanted_ranks(&adaptation, &settings.plan, settings.automatic, ROUND_TRIP_S),
            gains ? 2 : 0);
    }
}

static void blocks_are_localized_where_only_the_best_sub_bands_would_pass(void **state)
{
    (void)state;
    static const struct {
        float margin_db, spread_db;
        hl_row_order order;
    } cases[] = {{-1.5F, 3, HL_ORDER_LOCALIZED},
                 {-1.5F, 0, HL_ORDER_DISTRIBUTED},
                 {2, 3, HL_ORDER_DISTRIBUTED}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        start(2, "16qam-1/2");
        hl_cqi quality = two_streams_at(cases[index].margin_db);
        quality.spread_db = cases[index].spread_db;
        report(quality);
        assert_int_equal(adaptation.order, cases[index].order);
    }
}

/* By theory the ICI is 20 dB down at 810 Hz, 30 dB at 280 Hz and 42 dB at 70 Hz. */
static void ici_is_cancelled_where_it_shows_above_the_noise(void **state)
{
    (void)state;
    static const struct {
        int antennas, version;
        float doppler_hz, sinr_db;
        bool is_overloaded, cancels;
    } cases[] = {{2, 2, 810, 15, false, true},  {2, 2, 810, 3, false, false},
                 {1, 2, 280, 22, false, true},  {1, 2, 70, 22, false, false},
                 {4, 2, 810, 15, false, false}, {2, 1, 810, 15, false, false},
                 {1, 2, 280, 22, true, false},  {2, 2, 810, 24, true, true}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        start(cases[index].antennas, "auto");
        room.version = cases[index].version;
        room.is_overloaded = cases[index].is_overloaded;
        report((hl_cqi){
            .ranks = 1, .sinr_db = {cases[index].sinr_db}, .doppler_hz = cases[index].doppler_hz});
        assert_int_equal(adaptation.cancels_ici, cases[index].cancels);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_scheme_follows_streams_doppler_and_correlation),
        cmocka_unit_test(bundles_are_sent_only_where_they_waste_nothing),
        cmocka_unit_test(the_measured_repeats_overrule_the_theory),
        cmocka_unit_test(bundles_end_when_the_link_improves_though_no_report_shows_it),
        cmocka_unit_test(precoders_are_asked_for_and_used_only_where_they_can_gain),
        cmocka_unit_test(blocks_are_localized_where_only_the_best_sub_bands_would_pass),
        cmocka_unit_test(ici_is_cancelled_where_it_shows_above_the_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
