/* FDD between nodes: whole frames both ways, corrections on another carrier, and mismatched ends.
 */
#include "tests/modem/mac/one_cell.h"
#include "tests/support/check.h"

static hl_config fdd_config(double profile_mhz)
{
    hl_config config = test_config(profile_mhz, 1, "chase", "16qam-1/2");
    config.air.uplink_frequency_hz = TEST_CARRIER_HZ / 3;
    return config;
}

static void both_ends_fill_every_frame(void **state)
{
    (void)state;
    hl_config config = fdd_config(2.5);
    test_cell_open(&cell, &config, 1, 20);
    cell.ends[1].path = (test_path){.offset_hz = 90e3, .clock_ppm = 15, .delay_samples = 40};
    test_cell_run(&cell, 20);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 40);
    hl_node_status status = test_cell_status(&cell);
    assert_between((double)status.downlink.delivered_bits / 0.2, 2.2e6, 3.5e6);
    assert_between((double)status.uplink.delivered_bits / 0.2, 2.2e6, 3.5e6);
    assert_int_equal(status.maps_lost + status.resyncs, 0);
    assert_near(test_end_status(&cell, 0).carrier_offset_hz, -30e3, 100);
}

/* Unscaled, their corrections would miss by 27 and 63 kHz, which the base does not search. */
static void stations_scale_their_corrections_to_the_uplinks_carrier(void **state)
{
    (void)state;
    hl_config config = fdd_config(2.5);
    config.air.stations = 2;
    test_cell_open(&cell, &config, 2, 20);
    cell.ends[1].path = (test_path){.offset_hz = 40e3, .clock_ppm = 7};
    cell.ends[2].path = (test_path){.offset_hz = -95e3, .delay_samples = 75};
    test_cell_run(&cell, 60);
    hl_node_status base = test_end_status(&cell, 0);
    assert_int_equal(base.station_count, 2);
    for (int end = 1; end <= 2; end++) {
        const hl_station_status *station =
            &base.stations[test_end_status(&cell, end).stations[0].number - 1];
        assert_near(station->carrier_offset_hz, 0, 100);
        assert_near(station->trim_hz, 0, 100);
        assert_near(station->advance_us, 2 * (cell.ends[end].path.delay_samples + 14) / 2.8, 2.5);
        assert_true(station->uplink_bits > 100000 && station->downlink_bits > 100000);
    }
}

/* The advance is over three symbols, and the gap between two bursts is under two. */
static void a_step_in_the_advance_never_overlaps_the_last_burst(void **state)
{
    (void)state;
    hl_config config = fdd_config(10);
    config.air.frame_ms = 1;
    test_cell_open(&cell, &config, 1, 20);
    cell.ends[1].path.delay_samples = 1800;
    hl_node *station = cell.ends[1].node;
    test_cell_run(&cell, 30);
    assert_near(test_end_status(&cell, 0).stations[0].advance_us, 2 * 1814 / 11.2, 2.5);
    int64_t start = 0;
    assert_true(hl_node_next_burst(station, cell.time, &start));
    /* A burst that went out this late stands for one that was built before the step. */
    start += cell.frame_samples / 5;
    int64_t end = start + hl_node_build_burst(station, start, cell.burst);
    assert_true(hl_node_next_burst(station, cell.time, &start));
    assert_in_range(start, end, end + cell.frame_samples + cell.frame_samples / 5);
}

static void a_station_in_the_other_mode_stays_silent_and_says_why(void **state)
{
    for (int base_has_fdd = 0; base_has_fdd < 2; base_has_fdd++) {
        hl_config config = fdd_config(1.25);
        double uplink_hz = config.air.uplink_frequency_hz;
        config.air.uplink_frequency_hz = base_has_fdd ? uplink_hz : 0;
        test_cell_open(&cell, &config, 1, 20);
        cell.config.air.uplink_frequency_hz = base_has_fdd ? 0 : uplink_hz;
        test_cell_restart(&cell, 1, "", "");
        test_cell_run(&cell, 210);
        hl_node_status station = test_end_status(&cell, 1);
        assert_int_equal(station.bursts_sent, 0);
        assert_contains(station.notice, base_has_fdd ? "give this end the same --uplink-frequency"
                                                     : "the base uses TDD");
        close_cell(state);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(both_ends_fill_every_frame, close_cell),
        cmocka_unit_test_teardown(stations_scale_their_corrections_to_the_uplinks_carrier,
                                  close_cell),
        cmocka_unit_test_teardown(a_step_in_the_advance_never_overlaps_the_last_burst, close_cell),
        cmocka_unit_test(a_station_in_the_other_mode_stays_silent_and_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
