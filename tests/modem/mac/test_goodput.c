/* What a frame carries: the short uplink, the choice of format, and ends of different versions. */
#include "modem/config/table.h"
#include "tests/modem/mac/one_cell.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define FRAME_S 0.005

static void open_one_way(double profile_mhz, int antennas, double snr_db)
{
    hl_config config = test_config(profile_mhz, antennas, "auto", "auto");
    config.air.uplink_share = 0;
    test_cell_open(&cell, &config, 1, snr_db);
}

static hl_node_status run_afresh(int frames)
{
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, frames);
    return test_cell_status(&cell);
}

static void assert_all_had_feedback(const hl_direction_summary *direction)
{
    assert_between(direction->delivered_bits, 1, INFINITY);
    for (int scheme = 0; scheme < direction->scheme_count; scheme++)
        assert_int_equal(direction->schemes[scheme].transmissions[0].no_feedback, 0);
}

static void a_one_way_link_carries_its_share_of_shannons_rate(void **state)
{
    enum { FRAMES = 30 };
    static const struct {
        double profile_mhz, snr_db, least_mbps;
    } cases[] = {{10, 0, 3.6}, {10, 10, 15.5}, {10, 20, 30}, {10, 35, 40}, {2.5, 10, 3.2}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        open_one_way(cases[index].profile_mhz, 1, cases[index].snr_db);
        test_cell_run(&cell, 60);
        hl_node_status status = run_afresh(FRAMES);
        double band_mhz = 1e-6 * HL_SUBCARRIER_SPACING_HZ *
                          hl_node_get_shape(cell.ends[0].node)->numerology.subcarriers;
        assert_between(1e-6 * (double)status.downlink.delivered_bits / (FRAMES * FRAME_S),
                       cases[index].least_mbps,
                       band_mhz * log2(1 + hl_db_to_power(cases[index].snr_db)));
        assert_int_equal(status.uplink.delivered_bits, 0);
        assert_int_equal(status.air_version, 2);
        assert_near(status.uplink_share, 3 / 42.0, 1e-9);
        close_cell(state);
    }
}

static void feedback_takes_a_whole_subframe_from_four_antennas(void **state)
{
    (void)state;
    open_one_way(2.5, 4, 20);
    test_cell_run(&cell, 60);
    hl_node_status status = run_afresh(10);
    assert_near(status.uplink_share, 6 / 42.0, 1e-9);
    assert_all_had_feedback(&status.downlink);
}

/* The station's request for a longer burst is lost with the burst, so the base must act alone. */
static void a_short_uplink_grows_when_the_signal_collapses(void **state)
{
    (void)state;
    open_one_way(2.5, 1, 20);
    test_cell_run(&cell, 70);
    assert_near(test_cell_status(&cell).uplink_share, 3 / 42.0, 1e-9);
    cell.snr_db = -3;
    test_cell_run(&cell, 90);
    hl_node_status status = run_afresh(30);
    assert_between(status.uplink_share, 9 / 42.0, 24 / 42.0);
    assert_between(status.downlink.delivered_bits, 10000, INFINITY);
}

/* Half a subframe shows no drift of its own, so the base follows the preambles. */
static void a_short_uplink_is_followed_as_its_carrier_drifts(void **state)
{
    (void)state;
    open_one_way(2.5, 1, 20);
    cell.ends[1].path.clock_ppm = 40;
    test_cell_run(&cell, 70);
    test_cell_reset_statistics(&cell);
    for (int frame = 0; frame < 200; frame++) {
        cell.ends[1].path.offset_hz += 10;
        test_cell_run(&cell, 1);
    }
    hl_node_status base = test_end_status(&cell, 0);
    assert_near(base.uplink_share, 3 / 42.0, 1e-9);
    assert_near(base.carrier_offset_hz, -2000, 400);
    assert_all_had_feedback(&base.downlink);
}

static void files_cross_an_uplink_that_is_for_feedback_only(void **state)
{
    static const double snrs_db[] = {-4.5, 15};
    for (int index = 0; index < HL_COUNT(snrs_db); index++) {
        open_one_way(5, 1, snrs_db[index]);
        test_cell_restart(&cell, 0, scratch_random_file("down", 10000), scratch_path("up.copy"));
        test_cell_restart(&cell, 1, scratch_random_file("up", 500), scratch_path("down.copy"));
        assert_in_range(test_cell_run_transfers(&cell, 400), 1, 399);
        assert_same_file(scratch_path("down"), scratch_path("down.copy"));
        assert_same_file(scratch_path("up"), scratch_path("up.copy"));
        close_cell(state);
    }
}

/* The base still has blocks in 256QAM to resend when the older station takes the place. */
static void a_base_changes_version_with_its_station(void **state)
{
    (void)state;
    open_one_way(2.5, 1, 30);
    test_cell_run(&cell, 70);
    assert_contains(test_end_status(&cell, 0).stations[0].mcs, "256qam");
    for (int version = 1; version <= 2; version++) {
        cell.config.air.version = version;
        test_cell_restart(&cell, 1, "", "");
        test_cell_run(&cell, 80);
        hl_node_status status = run_afresh(10);
        assert_int_equal(status.air_version, version);
        assert_int_equal(test_end_status(&cell, 0).air_version, version);
        assert_contains(status.stations[0].mcs, version == 1 ? "64qam-5/6" : "256qam");
        assert_int_equal(status.notice[0] != 0, version == 1);
        assert_all_had_feedback(&status.downlink);
    }
}

/* The first transmission fails at these SNRs, so both ends must agree on the second. */
static void retransmissions_combine_in_either_version(void **state)
{
    for (int index = 0; index < 4; index++) {
        bool custom = index / 2;
        hl_config config = test_config(1.25, 1, custom ? "custom" : "core", "64qam-1/2");
        assert_true(hl_air_set(&config.air, "patterns", "1, j1", NULL));
        config.air.block_bits = 480;
        test_cell_open(&cell, &config, 1, 10.5);
        cell.config.air.version = 1 + index % 2;
        (void)hl_air_set(&cell.config.air, "scheme", "chase", NULL);
        test_cell_restart(&cell, 1, "", "");
        test_cell_run(&cell, 40);
        hl_node_status status = run_afresh(10);
        assert_int_equal(status.air_version, 1 + index % 2);
        const hl_transmission_summary *second = &status.downlink.schemes[0].transmissions[1];
        assert_between(second->acked, fmax(10, 0.9 * (double)second->sent), INFINITY);
        close_cell(state);
    }
}

static void one_older_station_holds_the_downlink_to_its_version(void **state)
{
    (void)state;
    hl_config config = test_config(5, 1, "chase", "auto");
    config.air.stations = 2;
    test_cell_open(&cell, &config, 2, 30);
    cell.config.air.version = 1;
    test_cell_restart(&cell, 2, "", "");
    test_cell_run(&cell, 60);
    (void)run_afresh(10);
    assert_contains(test_end_status(&cell, 0).notice, "version 1");
    for (int end = 1; end <= 2; end++) {
        hl_node_status station = test_end_status(&cell, end);
        assert_int_equal(station.air_version, 1);
        assert_between(station.downlink.delivered_bits, 10000, INFINITY);
        assert_all_had_feedback(&station.uplink);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_one_way_link_carries_its_share_of_shannons_rate),
        cmocka_unit_test_teardown(feedback_takes_a_whole_subframe_from_four_antennas, close_cell),
        cmocka_unit_test_teardown(a_short_uplink_grows_when_the_signal_collapses, close_cell),
        cmocka_unit_test_teardown(a_short_uplink_is_followed_as_its_carrier_drifts, close_cell),
        cmocka_unit_test(files_cross_an_uplink_that_is_for_feedback_only),
        cmocka_unit_test_teardown(a_base_changes_version_with_its_station, close_cell),
        cmocka_unit_test_teardown(retransmissions_combine_in_either_version, close_cell),
        cmocka_unit_test_teardown(one_older_station_holds_the_downlink_to_its_version, close_cell),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
