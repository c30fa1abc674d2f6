/* One base and one station, from acquisition to delivered blocks. */
#include <stdio.h>

#include "modem/config/table.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static test_cell cell;

static void open_link(double profile_mhz, int antennas, const char *schemes, const char *mcs,
                      double snr_db)
{
    hl_config config = test_config(profile_mhz, antennas, schemes, mcs);
    test_cell_open(&cell, &config, 1, snr_db);
}

static int close_link(void **state)
{
    (void)state;
    test_cell_close(&cell);
    cell = (test_cell){0};
    return 0;
}

static double first_ack_share(const hl_direction_summary *direction)
{
    const hl_transmission_summary *first = &direction->schemes[0].transmissions[0];
    return (double)first->acked / (double)first->sent;
}

static void send_file(size_t size, int most_frames)
{
    test_cell_restart(&cell, 0, scratch_random_file("sent", size), "");
    test_cell_restart(&cell, 1, "", scratch_path("received"));
    (void)remove(scratch_path("received"));
    assert_in_range(test_cell_run_transfers(&cell, most_frames), 1, most_frames - 1);
    assert_same_file(scratch_path("sent"), scratch_path("received"));
}

/* The code alone needs 1.07 dB for 10% errors, so this leaves the receiver 0.4 dB. */
static void first_transmissions_pass_close_to_the_codes_limit(void **state)
{
    (void)state;
    open_link(10, 1, "chase", "qpsk-1/2", 1.5);
    test_cell_run(&cell, 30);
    hl_node_status status = test_cell_status(&cell);
    assert_between(status.downlink.schemes[0].blocks, 300, INFINITY);
    assert_between(first_ack_share(&status.downlink), 0.9, 1);
    assert_between(first_ack_share(&status.uplink), 0.9, 1);
    assert_near(status.snr_db, 1.5, 0.2);
    assert_between(cell.largest_sample, 0.4, HL_TRANSMIT_PEAK);
}

static void every_profile_locks_at_50_ppm_and_minus_3_5_db(void **state)
{
    for (int scale = 1; scale <= 16; scale *= 2) {
        open_link(1.25 * scale, 1, "chase", "qpsk-1/2", -3.5);
        double sign = scale % 3 == 1 ? 1 : -1;
        cell.ends[1].path = (test_path){.offset_hz = sign * 300e3, .clock_ppm = sign * 50};
        test_cell_run(&cell, 18);
        hl_node_status status = test_cell_status(&cell);
        assert_true(status.locked);
        assert_int_equal(status.maps_lost, 0);
        assert_near(status.carrier_offset_hz, sign * 300e3, 60);
        if (scale >= 8)
            assert_near(status.clock_offset_ppm, sign * 50, 5);
        assert_between(status.downlink.schemes[0].delivered, 1, INFINITY);
        /* Three copies add up to 4.8 dB. */
        assert_near(status.downlink.schemes[0].transmissions[2].sinr_db, 1.27, 0.7);
        close_link(state);
    }
}

static void a_file_crosses_at_minus_3_5_db(void **state)
{
    (void)state;
    open_link(2.5, 1, "chase", "qpsk-1/2", -3.5);
    send_file(4000, 300);
}

static void stc_gains_what_theory_says_on_a_fixed_matrix(void **state)
{
    (void)state;
    hl_config config = test_config(2.5, 2, "chase,stc,arq", "16qam-1/2");
    config.air.always_retransmit = true;
    test_cell_open(&cell, &config, 1, 25);
    assert_true(hl_channel_matrix_parse("1 0.8; 0.8 1", &cell.ends[1].path.matrix, NULL));
    test_cell_run(&cell, 40);
    hl_node_status status = test_cell_status(&cell);

    /* G = snr / 2 * [1.64 1.6; 1.6 1.64] for each copy; Alamouti leaves only its diagonal. */
    double diagonal = hl_db_to_power(25) / 2 * 1.64;
    double cross = hl_db_to_power(25) / 2 * 1.6;
    for (int copies = 1; copies <= 2; copies++) {
        double chase = copies * diagonal - pow(copies * cross, 2) / (copies * diagonal + 1);
        double once = diagonal - cross * cross / (diagonal + 1);
        const double expected[3] = {chase, copies == 2 ? 2 * diagonal : once, once};
        for (int scheme = 0; scheme < 3; scheme++) {
            const hl_transmission_summary *heard =
                &status.downlink.schemes[scheme].transmissions[copies - 1];
            assert_near(heard->sinr_db, hl_power_to_db(expected[scheme]), 0.5);
            assert_near(heard->predicted_sinr_db, heard->sinr_db, 0.4);
        }
    }
    /* The base learns the same figures over the air. */
    assert_near(test_end_status(&cell, 0).downlink.schemes[1].transmissions[1].sinr_db,
                status.downlink.schemes[1].transmissions[1].sinr_db, 0.2);
}

static void every_scheme_carries_a_file_through_bad_feedback(void **state)
{
    for (int index = 0; hl_scheme_preset_at(index); index++) {
        const hl_scheme_preset *preset = hl_scheme_preset_at(index);
        hl_config config =
            test_config(1.25, hl_max(preset->min_tx_antennas, 2), preset->name, "16qam-1/2");
        assert_true(hl_air_set(&config.air, "patterns", "1 2, 2* -1*, -1 j2", NULL));
        config.air.block_bits = 480;
        config.air.feedback_loss = 0.1;
        config.air.feedback_error = 0.02;
        /* Each stream is near the MCS's threshold; schemes that send everything twice get 3 dB
         * less. */
        bool doubled = preset->scheme.space == HL_SPACE_STTD ||
                       preset->scheme.subcarriers == HL_SUBCARRIERS_ICI;
        test_cell_open(&cell, &config, 1,
                       hl_power_to_db(config.air.base_antennas) + (doubled ? 3 : 6));
        send_file(6000, 600);
        hl_node_status status = test_cell_status(&cell);
        assert_string_equal(status.downlink.schemes[0].name, preset->name);
        assert_between(status.downlink.schemes[0].transmissions[0].nacked, 5, INFINITY);
        assert_between(status.downlink.schemes[0].transmissions[0].no_feedback, 3, INFINITY);
        assert_int_equal(status.uplink.corrupt_blocks, 0);
        close_link(state);
    }
}

static void lost_bursts_poison_no_soft_buffer(void **state)
{
    (void)state;
    hl_config config = test_config(2.5, 1, "ir", "16qam-1/2");
    config.air.max_transmissions = 8;
    test_cell_open(&cell, &config, 1, 4.5);
    cell.ends[0].burst_loss = cell.ends[1].burst_loss = 0.25;
    test_cell_run(&cell, 200);
    hl_node_status heard = test_end_status(&cell, 1);
    const hl_scheme_summary *scheme = &heard.downlink.schemes[0];
    assert_between(scheme->blocks, 150, INFINITY);
    assert_between((double)scheme->delivered / (double)scheme->blocks, 0.9, 1);
    assert_int_equal(heard.downlink.corrupt_blocks, 0);
    assert_between(test_end_status(&cell, 0).downlink.schemes[0].transmissions[0].no_feedback, 30,
                   INFINITY);
}

static void the_link_returns_after_an_outage_and_after_each_restart(void **state)
{
    (void)state;
    open_link(2.5, 1, "chase", "16qam-1/2", 15);
    test_cell_run(&cell, 10);
    cell.ends[1].path.gain_db = -100;
    test_cell_run(&cell, 30);
    assert_false(test_end_status(&cell, 0).locked);
    assert_false(test_end_status(&cell, 1).locked);
    cell.ends[1].path = (test_path){.offset_hz = 91e3, .delay_samples = 40};
    test_cell_run(&cell, 6);
    assert_true(test_cell_status(&cell).locked);
    assert_int_equal(test_end_status(&cell, 1).resyncs, 1);

    for (int end = 0; end < 2; end++) {
        test_cell_restart(&cell, end, "", "");
        test_cell_run(&cell, 32);
        test_cell_reset_statistics(&cell);
        test_cell_run(&cell, 10);
        hl_node_status status = test_cell_status(&cell);
        assert_between(first_ack_share(&status.downlink), 1, 1);
        assert_between(first_ack_share(&status.uplink), 1, 1);
        assert_int_equal(status.downlink.corrupt_blocks + status.uplink.corrupt_blocks, 0);
    }
}

static void dc_a_tone_and_a_long_echo_are_survived(void **state)
{
    (void)state;
    open_link(5, 1, "chase", "qpsk-1/2", 15);
    cell.dc = 3;
    cell.tone = 0.3F;
    cell.ends[1].path = (test_path){.offset_hz = 30e3, .echo_gain = 1.5F, .echo_samples = 56};
    test_cell_run(&cell, 25);
    hl_node_status status = test_cell_status(&cell);
    assert_between(first_ack_share(&status.downlink), 0.95, 1);
}

static hl_node_status run_with_echo(int prefix_divisor, int echo_samples)
{
    hl_config config = test_config(2.5, 1, "chase", "16qam-1/2");
    config.air.prefix_divisor = prefix_divisor;
    test_cell_open(&cell, &config, 1, 35);
    cell.ends[1].path = (test_path){.echo_gain = 0.4F, .echo_samples = echo_samples};
    test_cell_run(&cell, 30);
    hl_node_status status = test_cell_status(&cell);
    test_cell_close(&cell);
    return status;
}

/* At 2.8 MS/s, 56 samples are 20 us and 28 are 10 us. */
static void the_long_prefix_is_advised_for_a_late_echo_and_mends_it(void **state)
{
    (void)state;
    assert_contains(run_with_echo(8, 56).notice, "--prefix 1/4");
    assert_string_equal(run_with_echo(8, 28).notice, "");
    hl_node_status status = run_with_echo(4, 56);
    assert_string_equal(status.notice, "");
    assert_between(first_ack_share(&status.downlink), 0.99, 1);
    assert_between(status.snr_db, 33, 37);
}

static void another_network_is_not_joined_and_is_named(void **state)
{
    (void)state;
    open_link(1.25, 1, "chase", "16qam-1/2", 15);
    cell.config.air.network_id = 1;
    test_cell_restart(&cell, 1, "", "");
    test_cell_run(&cell, 110);
    hl_node_status status = test_end_status(&cell, 1);
    assert_int_equal(status.bursts_heard, 0);
    assert_contains(status.notice, "--network-id");
}

static void shedding_keeps_the_lock(void **state)
{
    (void)state;
    open_link(2.5, 1, "chase", "16qam-1/2", 15);
    test_cell_run(&cell, 10);
    cell.ends[1].effort = HL_EFFORT_CONTROL_ONLY;
    uint64_t delivered = test_end_status(&cell, 1).downlink.schemes[0].delivered;
    test_cell_run(&cell, 30);
    hl_node_status status = test_end_status(&cell, 1);
    assert_int_equal(status.downlink.schemes[0].delivered, delivered);
    assert_between(status.shed_blocks, 100, INFINITY);
    cell.ends[1].effort = HL_EFFORT_HALF_THE_BLOCKS;
    test_cell_run(&cell, 10);
    status = test_cell_status(&cell);
    assert_true(status.locked);
    assert_int_equal(status.resyncs, 0);
    assert_between(test_end_status(&cell, 1).downlink.schemes[0].delivered - delivered, 10, 40);
}

static void assert_limited_to(double row_share, double downlink_share, double uplink_share)
{
    double bits[2][2];
    for (int limited = 0; limited < 2; limited++) {
        hl_node_limit_rows(cell.ends[1].node, limited ? row_share : 1);
        test_cell_run(&cell, 10);
        hl_node_status before = test_cell_status(&cell);
        test_cell_run(&cell, 10);
        hl_node_status after = test_cell_status(&cell);
        bits[limited][0] = (double)(after.downlink.delivered_bits - before.downlink.delivered_bits);
        bits[limited][1] = (double)(after.uplink.delivered_bits - before.uplink.delivered_bits);
    }
    assert_near(bits[1][0] / bits[0][0], downlink_share, 0.04);
    assert_near(bits[1][1] / bits[0][1], uplink_share, 0.04);
    assert_near(test_end_status(&cell, 0).row_share, row_share, 0.01);
}

static void a_slow_station_gets_shorter_bursts_and_a_file_still_crosses(void **state)
{
    (void)state;
    open_link(5, 1, "chase", "64qam-3/4", 30);
    assert_limited_to(0.5, 0.5, 1);
    assert_limited_to(0.25, 0.25, 0.5);

    test_cell_restart(&cell, 0, scratch_random_file("sent", 3000), "");
    test_cell_restart(&cell, 1, "", scratch_path("received-slowly"));
    hl_node_limit_rows(cell.ends[1].node, 0);
    assert_in_range(test_cell_run_transfers(&cell, 200), 26, 199); /* one block a burst */
    assert_same_file(scratch_path("sent"), scratch_path("received-slowly"));
}

static void bundles_arrive_whole_at_their_first_feedback(void **state)
{
    for (int bundle = 2; bundle <= 4; bundle *= 2) {
        hl_config config = test_config(5, bundle, "sicc", "16qam-1/2");
        config.air.bundle = bundle;
        test_cell_open(&cell, &config, 1, 10);
        /* All antennas alike: only the whole cycle of patterns parts the streams. */
        hl_channel_matrix *matrix = &cell.ends[1].path.matrix;
        matrix->rows = matrix->columns = bundle;
        for (int entry = 0; entry < bundle * bundle; entry++)
            matrix->entry[entry / bundle][entry % bundle] = 1;
        test_cell_run(&cell, 12);
        hl_node_status status = test_cell_status(&cell);
        const hl_scheme_summary *scheme = &status.downlink.schemes[0];
        assert_between(scheme->blocks, 50, INFINITY);
        assert_int_equal(scheme->transmissions[0].no_feedback, scheme->blocks);
        assert_int_equal(scheme->transmissions[bundle - 1].acked, scheme->blocks);
        assert_near(scheme->transmissions[bundle - 1].sinr_db, 10 + hl_power_to_db(bundle), 0.7);
        close_link(state);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(first_transmissions_pass_close_to_the_codes_limit, close_link),
        cmocka_unit_test_teardown(every_profile_locks_at_50_ppm_and_minus_3_5_db, close_link),
        cmocka_unit_test_teardown(a_file_crosses_at_minus_3_5_db, close_link),
        cmocka_unit_test_teardown(stc_gains_what_theory_says_on_a_fixed_matrix, close_link),
        cmocka_unit_test_teardown(every_scheme_carries_a_file_through_bad_feedback, close_link),
        cmocka_unit_test_teardown(lost_bursts_poison_no_soft_buffer, close_link),
        cmocka_unit_test_teardown(the_link_returns_after_an_outage_and_after_each_restart,
                                  close_link),
        cmocka_unit_test_teardown(dc_a_tone_and_a_long_echo_are_survived, close_link),
        cmocka_unit_test(the_long_prefix_is_advised_for_a_late_echo_and_mends_it),
        cmocka_unit_test_teardown(another_network_is_not_joined_and_is_named, close_link),
        cmocka_unit_test_teardown(shedding_keeps_the_lock, close_link),
        cmocka_unit_test_teardown(a_slow_station_gets_shorter_bursts_and_a_file_still_crosses,
                                  close_link),
        cmocka_unit_test_teardown(bundles_arrive_whole_at_their_first_feedback, close_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
