/* What a link decides for itself: stations, shares, turns, and the MCS. */
#include <stdio.h>

#include "modem/config/table.h"
#include "tests/modem/mac/one_cell.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const test_path unlike_paths[] = {
    {.gain_db = 0, .offset_hz = 40e3, .clock_ppm = 16, .delay_samples = 0},
    {.gain_db = 6, .offset_hz = -95e3, .delay_samples = 150},
    {.gain_db = 14, .offset_hz = 3e3, .clock_ppm = -30, .delay_samples = 60},
    {.gain_db = 30, .offset_hz = -20e3, .delay_samples = 10},
};

static void open_four_stations(void)
{
    hl_config config = test_config(5, 1, "chase", "16qam-1/2");
    config.air.stations = 4;
    config.air.block_bits = 480;
    test_cell_open(&cell, &config, 4, 9);
    for (int station = 0; station < 4; station++)
        cell.ends[1 + station].path = unlike_paths[station];
}

static const char *numbered(const char *stem, int number)
{
    char name[32];
    (void)snprintf(name, sizeof name, "%s.%d", stem, number);
    return scratch_path(name);
}

static void four_unlike_stations_move_files_both_ways(void **state)
{
    (void)state;
    open_four_stations();
    test_cell_restart(&cell, 0, scratch_random_file("down", 9000), scratch_path("base"));
    for (int end = 1; end <= 4; end++)
        test_cell_restart(
            &cell, end,
            scratch_random_file((char[]){'u', (char)('0' + end), 0}, 2000 + (size_t)end),
            numbered("station", end));
    assert_in_range(test_cell_run_transfers(&cell, 300), 1, 299);

    hl_node_status base = test_end_status(&cell, 0);
    assert_int_equal(base.station_count, 4);
    for (int end = 1; end <= 4; end++) {
        const hl_station_status *station =
            &base.stations[test_end_status(&cell, end).stations[0].number - 1];
        assert_same_file(scratch_path("down"), numbered("station", end));
        assert_same_file(scratch_path((char[]){'u', (char)('0' + end), 0}),
                         numbered("base", station->number));
        /* The advance is the round trip: twice the path, and the test channel's own 14 samples. */
        assert_near(station->advance_us, 2 * (unlike_paths[end - 1].delay_samples + 14) / 5.6, 2.5);
        assert_near(station->carrier_offset_hz, 0, 100);
        assert_between(station->backoff_db, end == 4 ? 5 : 0, end == 4 ? 20 : 2);
    }
}

static void a_station_that_vanishes_leaves_its_share_and_its_place(void **state)
{
    (void)state;
    open_four_stations();
    test_cell_run(&cell, 50);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 20);
    hl_node_status before = test_end_status(&cell, 0);
    for (int station = 0; station < 4; station++)
        assert_near((double)before.stations[station].downlink_bits /
                        (double)before.downlink.delivered_bits,
                    0.25, 0.05);

    int gone = test_end_status(&cell, 2).stations[0].number - 1;
    cell.ends[2].path.gain_db = -100;
    test_cell_run(&cell, 25);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 20);
    hl_node_status after = test_end_status(&cell, 0);
    assert_false(after.stations[gone].joined);
    assert_between(after.downlink.delivered_bits, 0.95 * (double)before.downlink.delivered_bits,
                   INFINITY);

    cell.ends[2].path.gain_db = 6;
    test_cell_restart(&cell, 2, "", "");
    test_cell_run(&cell, 20);
    assert_int_equal(test_end_status(&cell, 2).stations[0].number - 1, gone);
}

static void a_second_station_is_told_that_the_base_is_full(void **state)
{
    (void)state;
    hl_config config = test_config(1.25, 1, "chase", "16qam-1/2");
    test_cell_open(&cell, &config, 2, 20);
    test_cell_run(&cell, 260);
    bool first_joined = test_end_status(&cell, 1).locked;
    assert_int_not_equal(first_joined, test_end_status(&cell, 2).locked);
    assert_contains(test_end_status(&cell, first_joined ? 2 : 1).notice, "--stations");
}

static void subframes_go_to_the_direction_that_has_data(void **state)
{
    for (int sender = 0; sender < 2; sender++) {
        hl_config config = test_config(2.5, 1, "chase", "64qam-1/2");
        test_cell_open(&cell, &config, 1, 20);
        test_cell_restart(&cell, sender, scratch_random_file("sent", 400000), "");
        test_cell_restart(&cell, !sender, "", scratch_path("received"));
        (void)test_cell_run_transfers(&cell, 100);
        hl_node_status status = test_cell_status(&cell);
        assert_near(status.uplink_share, sender ? 5 / 7.0 : 2 / 7.0, 0.15);
        /* The change costs no burst. */
        assert_int_equal(status.resyncs, 0);
        assert_int_equal(status.downlink.schemes[0].transmissions[1].sent, 0);
        assert_int_equal(status.uplink.schemes[0].transmissions[1].sent, 0);
        close_cell(state);
    }
}

static void radios_that_need_turns_pair_with_any_other(void **state)
{
    static const double deaf_s[][2] = {{0.5, 0.05}, {0.08, 0}, {0, 0.3}};
    for (int pair = 0; pair < HL_COUNT(deaf_s); pair++) {
        hl_config config = test_config(1.25, 1, "chase", "16qam-1/2");
        test_cell_open(&cell, &config, 1, 6.6);
        for (int end = 0; end < 2; end++) {
            cell.ends[end].deaf_s = deaf_s[pair][end];
            cell.ends[end].start_delay_s = deaf_s[pair][end] / 4;
        }
        test_cell_restart(&cell, 0, scratch_random_file("sent", 150000), "");
        test_cell_restart(&cell, 1, "", numbered("turns", pair));
        int frames = test_cell_run_transfers(&cell, 3000);
        assert_same_file(scratch_path("sent"), numbered("turns", pair));
        hl_node_status status = test_cell_status(&cell);
        assert_true(status.taking_turns);
        assert_in_range(frames, 1, 2999);
        const hl_transmission_summary *first = &status.downlink.schemes[0].transmissions[0];
        assert_between(first->nacked, 20, INFINITY);
        assert_between(first->no_feedback, 0, 0.1 * (double)first->sent);
        close_cell(state);
    }
}

static void a_base_returns_to_frames_when_its_station_no_longer_needs_turns(void **state)
{
    (void)state;
    hl_config config = test_config(1.25, 1, "chase", "16qam-1/2");
    test_cell_open(&cell, &config, 1, 20);
    cell.ends[1].deaf_s = 0.05;
    test_cell_restart(&cell, 1, "", "");
    test_cell_run(&cell, 400);
    assert_true(test_end_status(&cell, 0).taking_turns);

    cell.ends[1].burst_loss = 1;
    test_cell_run(&cell, 4000);
    assert_false(test_end_status(&cell, 0).taking_turns);

    cell.ends[1].burst_loss = cell.ends[1].deaf_s = 0;
    test_cell_restart(&cell, 1, "", "");
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 50);
    hl_node_status status = test_cell_status(&cell);
    assert_true(status.locked && !status.taking_turns);
    assert_between(test_end_status(&cell, 1).downlink.schemes[0].delivered, 250, INFINITY);
    assert_between(test_end_status(&cell, 0).uplink.schemes[0].delivered, 100, INFINITY);
}

static void the_automatic_mcs_follows_the_snr_and_the_rank(void **state)
{
    static const struct {
        double snr_db;
        const char *matrix;
        int streams;
        double stream_snr_db;
    } steps[] = {
        {26, "1 0; 0 1", 2, 23},
        {11, "1 0; 0 1", 2, 8},
        {10, "1 1; 1 1", 1, 13},
        {2.4, "1 0; 0 0.1", 1, 2.4},
    };
    (void)state;
    hl_config config = test_config(2.5, 2, "chase", "auto");
    test_cell_open(&cell, &config, 1, 0);
    for (int step = 0; step < HL_COUNT(steps); step++) {
        cell.snr_db = steps[step].snr_db;
        assert_true(hl_channel_matrix_parse(steps[step].matrix, &cell.ends[1].path.matrix, NULL));
        test_cell_run(&cell, 150);
        hl_node_status status = test_end_status(&cell, 0);
        hl_mcs mcs;
        assert_true(hl_mcs_parse(status.stations[0].mcs, &mcs, NULL));
        double shannon_db = hl_power_to_db(exp2(mcs.bits_per_symbol * hl_mcs_code_rate(mcs)) - 1);
        /* The code, the channel estimate and the steps between MCSs make up the gap. */
        assert_between(steps[step].stream_snr_db - shannon_db, 0.9, 4);
        assert_int_equal(status.stations[0].streams, steps[step].streams);
    }
}

/* The station's MCS needs stronger control than the base has sized the frame for. */
static void a_file_crosses_between_ends_whose_mcss_are_far_apart(void **state)
{
    (void)state;
    hl_config config = test_config(1.25, 1, "chase", "64qam-5/6");
    test_cell_open(&cell, &config, 1, 30);
    test_cell_restart(&cell, 0, scratch_random_file("sent", 3000), "");
    assert_true(hl_air_set(&cell.config.air, "mcs", "qpsk-1/2", NULL));
    test_cell_restart(&cell, 1, "", scratch_path("received"));
    test_cell_run(&cell, 80);
    assert_contains(test_end_status(&cell, 0).notice, "same --mcs");
    (void)test_cell_run_transfers(&cell, 400);
    assert_same_file(scratch_path("sent"), scratch_path("received"));
}

static void a_fixed_uplink_share_gives_way_to_a_slower_mcs(void **state)
{
    (void)state;
    for (int uplink_is_short = 0; uplink_is_short < 2; uplink_is_short++) {
        hl_config config = test_config(1.25, 1, "chase", "64qam-3/4");
        config.air.frame_ms = 10;
        config.air.uplink_share = uplink_is_short ? 0.1 : 0.9;
        test_cell_open(&cell, &config, 1, 25);
        test_cell_run(&cell, 10);
        assert_true(hl_air_set(&config.air, "mcs", "qpsk-1/2", NULL));
        for (int end = 0; end < 2; end++)
            assert_true(hl_node_change(cell.ends[end].node, &config.air, NULL));
        test_cell_run(&cell, 45);
        test_cell_reset_statistics(&cell);
        test_cell_run(&cell, 10);
        hl_node_status status = test_cell_status(&cell);
        assert_between(status.downlink.schemes[0].delivered, 5, INFINITY);
        assert_between(status.uplink.schemes[0].delivered, 5, INFINITY);
        close_cell(NULL);
    }
}

static void settings_change_while_running(void **state)
{
    (void)state;
    hl_config config = test_config(2.5, 2, "chase", "16qam-1/2");
    test_cell_open(&cell, &config, 1, 8);
    test_cell_run(&cell, 12);
    hl_error error = {0};
    hl_config wanted = test_config(2.5, 2, "stc-adaptive", "qpsk-1/2");
    assert_false(hl_node_change(cell.ends[0].node, &wanted.air, &error));
    assert_contains(error.text, "3 or more transmit antennas");

    wanted = test_config(2.5, 2, "stc", "64qam-1/2");
    assert_true(hl_air_set(&wanted.air, "receiver", "ml", NULL));
    for (int end = 0; end < 2; end++)
        assert_true(hl_node_change(cell.ends[end].node, &wanted.air, NULL));
    static hl_scope scope;
    for (int frame = 0; frame < 20; frame++) {
        hl_node_get_scope(cell.ends[1].node, &scope);
        test_cell_run(&cell, 1);
    }
    hl_node_status status = test_cell_status(&cell);
    assert_string_equal(status.downlink.schemes[0].name, "stc");
    assert_string_equal(status.receiver, "ml");
    assert_between(status.downlink.schemes[0].transmissions[3].acked, 5, INFINITY);
    assert_int_equal(scope.bits_per_symbol, 6);
    assert_between(scope.point_count[3], 160, HL_SCOPE_POINTS);
    assert_near(scope.sinr_db[3], 5, 1.5);
}

/* The far one lands outside the base's search window until it tries an advance. */
static void near_and_far_stations_share_a_frame_with_a_guard(void **state)
{
    (void)state;
    enum { FAR_SAMPLES = 2800 }; /* 1 ms, or 300 km */
    hl_config config = test_config(2.5, 1, "chase", "16qam-1/2");
    config.air.stations = 2;
    test_cell_open(&cell, &config, 2, 20);
    double usual_ms = test_end_status(&cell, 0).frame_ms;
    cell.ends[2].path.delay_samples = FAR_SAMPLES;
    test_cell_run(&cell, 150);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 30);
    hl_node_status base = test_end_status(&cell, 0);
    assert_int_equal(base.station_count, 2);
    assert_int_equal(base.resyncs + base.maps_lost, 0);
    assert_near(base.stations[0].distance_km, 1.5, 0.5);
    assert_near(base.stations[1].distance_km, 301.3, 0.5);
    assert_between(base.frame_ms - usual_ms, 1.5, 2.1);
    for (int index = 0; index < 2; index++)
        assert_true(base.stations[index].uplink_bits > 10000 &&
                    base.stations[index].downlink_bits > 10000);

    cell.ends[2].burst_loss = 1;
    test_cell_run(&cell, 40);
    assert_near(test_end_status(&cell, 0).frame_ms, usual_ms, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(near_and_far_stations_share_a_frame_with_a_guard, close_cell),
        cmocka_unit_test_teardown(four_unlike_stations_move_files_both_ways, close_cell),
        cmocka_unit_test_teardown(a_station_that_vanishes_leaves_its_share_and_its_place,
                                  close_cell),
        cmocka_unit_test_teardown(a_second_station_is_told_that_the_base_is_full, close_cell),
        cmocka_unit_test_teardown(subframes_go_to_the_direction_that_has_data, close_cell),
        cmocka_unit_test_teardown(radios_that_need_turns_pair_with_any_other, close_cell),
        cmocka_unit_test_teardown(a_base_returns_to_frames_when_its_station_no_longer_needs_turns,
                                  close_cell),
        cmocka_unit_test_teardown(the_automatic_mcs_follows_the_snr_and_the_rank, close_cell),
        cmocka_unit_test_teardown(a_file_crosses_between_ends_whose_mcss_are_far_apart, close_cell),
        cmocka_unit_test_teardown(a_fixed_uplink_share_gives_way_to_a_slower_mcs, close_cell),
        cmocka_unit_test_teardown(settings_change_while_running, close_cell),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
