/* The closed loops on a live link: precoders with their rank, and the answers to stc-adaptive. */
#include <string.h>

#include "modem/config/table.h"
#include "tests/modem/mac/one_cell.h"
#include "tests/support/check.h"

/* One path, on which an ideal beam gains 6 dB over one antenna and a second stream has no room. */
#define KEYHOLE "0.5 0.5 0.5 0.5\n0.5 0.5 0.5 0.5"

static hl_node_status settle_and_count(int frames)
{
    test_cell_run(&cell, 40);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, frames);
    return test_cell_status(&cell);
}

static hl_node_status run_4x2(const char *scheme, const char *matrix, double snr_db,
                              int station_version)
{
    hl_config config = test_config(2.5, 2, scheme, "auto");
    config.air.base_antennas = 4;
    assert_true(hl_air_set(&config.air, "codebook", "lte", NULL));
    test_cell_open(&cell, &config, 1, snr_db);
    assert_true(hl_channel_matrix_parse(matrix, &cell.ends[1].path.matrix, NULL));
    cell.config.air.version = station_version;
    test_cell_restart(&cell, 1, "", "");
    hl_node_status status = settle_and_count(15);
    close_cell(NULL);
    return status;
}

static void a_precoded_link_takes_the_rank_that_the_channel_has(void **state)
{
    (void)state;
    hl_node_status open = run_4x2("stc", KEYHOLE, 8, 2);
    hl_node_status beam = run_4x2("precode-progressive", KEYHOLE, 8, 2);
    assert_int_equal(beam.stations[0].streams, 1);
    /* By Shannon, 6 dB more are worth 1.8 times the rate here. */
    assert_between((double)beam.downlink.delivered_bits / (double)open.downlink.delivered_bits, 1.5,
                   2.2);
    hl_node_status both = run_4x2("precode-progressive", "0.7 0.7 0 0\n0 0 0.7 0.7", 20, 2);
    assert_int_equal(both.stations[0].streams, 2);
}

static void an_automatic_scheme_precodes_only_where_a_beam_gains(void **state)
{
    (void)state;
    hl_node_status beam = run_4x2("auto", KEYHOLE, 8, 2);
    assert_contains(beam.stations[0].scheme, "precode");
    assert_between(beam.downlink.delivered_bits, 150000, INFINITY);
    hl_node_status plain = run_4x2("auto", "1 0 0 0\n0 1 0 0", 8, 2);
    assert_null(strstr(plain.stations[0].scheme, "precode"));
}

static void the_rank_stays_fixed_for_a_station_of_version_1(void **state)
{
    (void)state;
    hl_node_status status = run_4x2("precode-progressive", KEYHOLE, 15, 1);
    assert_int_equal(status.stations[0].streams, 2);
    assert_between(status.downlink.delivered_bits, 10000, INFINITY);
    assert_int_equal(status.downlink.schemes[0].transmissions[0].no_feedback, 0);
}

static void answers_take_less_room_in_the_map_than_as_tiles(void **state)
{
    double bits[2];
    for (int tiles = 0; tiles < 2; tiles++) {
        hl_config config = test_config(2.5, 3, "stc-adaptive", "qpsk-1/2");
        config.air.block_bits = 480;
        config.air.ack_tiles = tiles;
        test_cell_open(&cell, &config, 1, 4);
        hl_node_status status = settle_and_count(18);
        assert_between(status.downlink.schemes[0].transmissions[1].acked, 50, INFINITY);
        bits[tiles] = (double)(status.downlink.delivered_bits + status.uplink.delivered_bits);
        close_cell(state);
    }
    assert_between(bits[0] / bits[1], 1.1, 2);
}

static void blocks_in_flight_outlast_a_change_of_scheme_and_all_are_counted(void **state)
{
    (void)state;
    static const char *const schemes[] = {"chase", "precode-fixed", "stc", "precode-reselect",
                                          "ir",    "core",          "hop", "stc+ir",
                                          "ici",   "core+ir",       "sicc"};
    hl_config config = test_config(2.5, 2, "precode-progressive", "16qam-1/2");
    test_cell_open(&cell, &config, 1, 6);
    for (int index = 0; index < HL_COUNT(schemes); index++) {
        test_cell_run(&cell, 12);
        assert_true(hl_air_set(&config.air, "scheme", schemes[index], NULL));
        assert_true(hl_node_change(cell.ends[0].node, &config.air, NULL));
    }
    test_cell_run(&cell, 12);
    hl_node_status status = test_cell_status(&cell);
    assert_int_equal(status.downlink.scheme_count, 1 + HL_COUNT(schemes));
    for (int index = 0; index < status.downlink.scheme_count; index++)
        assert_between(status.downlink.schemes[index].delivered, 5, INFINITY);
    assert_int_equal(status.downlink.corrupt_blocks, 0);
    close_cell(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_precoded_link_takes_the_rank_that_the_channel_has),
        cmocka_unit_test(an_automatic_scheme_precodes_only_where_a_beam_gains),
        cmocka_unit_test(the_rank_stays_fixed_for_a_station_of_version_1),
        cmocka_unit_test(blocks_in_flight_outlast_a_change_of_scheme_and_all_are_counted),
        cmocka_unit_test(answers_take_less_room_in_the_map_than_as_tiles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
