/* Each duplex case as the scheduler sees it, and the TDD split, ranging and turn timing alone. */
#include "modem/mac/ranging.h"
#include "modem/mac/tdd_split.h"
#include "modem/mac/turns.h"
#include "tests/modem/mac/one_cell.h"
#include "tests/support/check.h"

#define FRAME_S 0.005

static hl_node *base, *station;

static void open_cell(int places)
{
    hl_config config = test_config(2.5, 1, "chase", "qpsk-1/2");
    config.air.stations = places;
    test_cell_open(&cell, &config, 1, 20);
    base = cell.ends[0].node;
    station = cell.ends[1].node;
}

static int64_t next_start(hl_node *node, int64_t not_before_samples)
{
    int64_t start = 0;
    return hl_node_next_burst(node, not_before_samples, &start) ? start : -1;
}

static void in_tdd_a_base_keeps_to_the_grid_of_its_first_burst(void **state)
{
    (void)state;
    open_cell(1);
    int64_t frame = cell.frame_samples;
    assert_int_equal(next_start(base, 123), 123);
    assert_in_range(hl_node_build_burst(base, 123, cell.burst), 1, frame - 1);
    assert_int_equal(next_start(base, 0), 123 + frame);
    assert_int_equal(next_start(base, 124 + 5 * frame), 123 + 6 * frame);
    assert_false(hl_node_begin_turn(base));
    /* A clock that was set back by many seconds must not silence it for that long. */
    hl_node_build_burst(base, 123 + 10000 * frame, cell.burst);
    assert_int_equal(next_start(base, 0), 123);
}

static void in_tdd_a_station_sends_between_the_bursts_of_a_base_that_it_hears(void **state)
{
    (void)state;
    open_cell(1);
    assert_int_equal(next_start(station, 0), -1);
    test_cell_run(&cell, 20);
    int64_t downlink = next_start(base, cell.time + 2 * (int64_t)cell.frame_samples);
    int64_t uplink = next_start(station, downlink);
    assert_true(downlink + hl_node_build_burst(base, downlink, cell.burst) < uplink);
    assert_true(uplink + hl_node_build_burst(station, uplink, cell.burst) <
                downlink + cell.frame_samples);
    cell.ends[0].burst_loss = 1;
    test_cell_run(&cell, 25);
    assert_int_equal(next_start(station, cell.time), -1);
}

static void in_turns_a_base_speaks_first_in_equal_frames_and_then_listens(void **state)
{
    (void)state;
    open_cell(1);
    assert_true(hl_node_require_turns(base, NULL) && hl_node_require_turns(station, NULL));
    assert_int_equal(next_start(base, 0), -1);
    assert_int_equal(hl_node_build_burst(base, 0, cell.burst), 0);
    assert_false(hl_node_begin_turn(station));
    assert_true(hl_node_begin_turn(base));
    int length = hl_node_build_burst(base, 0, cell.burst), frames = 1;
    for (int next; (next = hl_node_build_burst(base, 0, cell.burst)); frames++)
        assert_int_equal(next, length);
    assert_in_range(frames, HL_TURN_LEAD_IN_BURSTS + 1, HL_MAX_TURN_BURSTS);
    hl_node_end_turn(base);
    assert_false(hl_node_begin_turn(base));
    assert_true(isnan(test_end_status(&cell, 0).uplink_share));
}

static void a_running_link_changes_to_turns_when_one_end_requires_them(void **state)
{
    (void)state;
    open_cell(1);
    test_cell_run(&cell, 20);
    assert_false(test_end_status(&cell, 0).taking_turns);
    assert_true(hl_node_require_turns(base, NULL));
    test_cell_run(&cell, 10);
    assert_true(test_end_status(&cell, 1).taking_turns);
    assert_int_equal(next_start(station, cell.time), -1);
}

/* Its turns would drown the base at every other station. */
static void a_station_that_needs_turns_stays_silent_where_no_base_can_follow(void **state)
{
    (void)state;
    static const char *const causes[] = {"--one-way", "--uplink-frequency", "needs timed bursts"};
    for (int kind = 0; kind < HL_COUNT(causes); kind++) {
        hl_config plain = test_config(kind == 2 ? 2.5 : 1.25, 1, "chase", "64qam-3/4");
        hl_config other = plain;
        other.air.one_way = kind == 0;
        other.air.uplink_frequency_hz = kind == 1 ? 5.8e9 : 0;
        other.air.stations = kind == 2 ? 2 : 1;
        test_cell_open(&cell, &other, 1, 25);
        cell.config = plain;
        cell.ends[1].deaf_s = 0.01;
        test_cell_restart(&cell, 1, "", "");
        test_cell_run(&cell, 210);
        assert_int_equal(test_end_status(&cell, 1).bursts_sent, 0);
        assert_contains(test_end_status(&cell, 1).notice, causes[kind]);

        cell.ends[0].deaf_s = 0.01;
        test_cell_restart(&cell, 0, "", "");
        test_cell_run(&cell, 120);
        assert_true(test_end_status(&cell, 0).locked);
        close_cell(NULL);
    }
}

static void a_base_for_several_stations_refuses_turns(void **state)
{
    (void)state;
    open_cell(2);
    hl_error error;
    assert_false(hl_node_require_turns(base, &error));
    assert_contains(error.text, "several stations");
    assert_int_equal(next_start(base, 0), 0);
}

static void hear_turn(hl_turns *turns, int burst_number, hl_turn turn, double start_s)
{
    static hl_map map;
    map.burst_number = burst_number;
    map.turn = turn;
    hl_turns_hear(turns, &map, start_s, FRAME_S);
}

/* Takes a turn of one burst, and returns the wait that it asks for. */
static int speak_at(hl_turns *turns, double now_s)
{
    hl_turn turn = {0};
    assert_true(hl_turns_begin(turns, now_s, FRAME_S) && hl_turns_next_burst(turns, &turn));
    hl_turns_end(turns, now_s);
    return turn.wait_ms;
}

static void the_wait_falls_to_what_is_needed_and_rises_after_a_missed_answer(void **state)
{
    (void)state;
    const hl_turn first = {.active = true, .remaining = 5};
    hl_turns turns;
    hl_turns_init(&turns, false);
    hl_turns_require(&turns);
    hear_turn(&turns, HL_BURST_NUMBERS - 2, first, 0);
    assert_in_range(speak_at(&turns, 1), 299, 300);
    hear_turn(&turns, 4, first, 1.32);
    assert_in_range(speak_at(&turns, 2), 89, 90);
    /* The bursts from 10 to 15 came while it was deaf, and the base has tried again. */
    hear_turn(&turns, 16, first, 3.5);
    assert_in_range(speak_at(&turns, 4), 699, 700);
}

static void an_answer_waits_for_the_end_of_the_turn_and_for_the_speakers_radio(void **state)
{
    (void)state;
    hl_turns turns;
    hl_turns_init(&turns, false);
    hear_turn(&turns, 0, (hl_turn){.active = true, .remaining = 9, .wait_ms = 100}, 1);
    assert_false(hl_turns_begin(&turns, 1.149, FRAME_S));
    assert_true(hl_turns_begin(&turns, 1.151, FRAME_S));
    hl_turn turn;
    int bursts = 0;
    for (turns.more_to_say = false; hl_turns_next_burst(&turns, &turn); bursts++)
        assert_int_equal(turn.index, bursts);
    assert_int_equal(bursts, HL_TURN_LEAD_IN_BURSTS + 3);
    assert_int_equal(turn.remaining, 0);

    /* Its own radio does not need turns, so a long silence ends them. */
    hl_turns_end(&turns, 1.2);
    assert_false(hl_turns_begin(&turns, 12, FRAME_S));
    assert_false(turns.active);
}

static void the_split_follows_demand_and_never_lets_the_bursts_overlap(void **state)
{
    (void)state;
    const hl_frame_budget budget = {.timing = {.ticks = 50, .uplink_symbols = 12},
                                    .subframes = 7,
                                    .least_downlink_subframes = 1,
                                    .least_uplink_subframes = 1};
    hl_tdd_split split, fixed;
    hl_tdd_split_init(&split, &budget, false);
    hl_tdd_split_init(&fixed, &budget, true);
    for (int frame = 1; frame <= 10; frame++) {
        hl_tdd_split_update(&split, &budget, (hl_split_demand){.uplink_subframes = 30});
        hl_tdd_split_update(&fixed, &budget, (hl_split_demand){.uplink_subframes = 30});
        assert_int_equal(split.uplink_symbols, 6 * hl_min(2 + frame, 6));
    }
    assert_int_equal(fixed.uplink_symbols, 12);
    int announced[1000];
    for (int frame = 0; frame < HL_COUNT(announced); frame++) {
        hl_tdd_split_update(&split, &budget, (hl_split_demand){.downlink_subframes = 30});
        announced[frame] = split.uplink_symbols;
        /* A station with a lead of 50 ms still acts on the split of 10 frames ago. */
        assert_true(split.reserved.value >= announced[hl_max(frame - 10, 0)]);
    }
    assert_int_equal(split.uplink_symbols, 6);
}

static void ranging_undoes_delay_carrier_offset_and_excess_power(void **state)
{
    (void)state;
    const hl_numerology numerology = {.symbol_samples = 288, .prefix_samples = 32};
    hl_ranging ranging = {0};
    hl_corrections wanted = {0};
    assert_false(hl_ranging_correct_timing(&ranging, &numerology, 5000, 4000, &wanted));
    assert_int_equal(wanted.advance_samples, 0);
    /* A jump counts only once it lasts. */
    for (int burst = 0; burst < 4; burst++)
        assert_int_equal(hl_ranging_correct_timing(&ranging, &numerology, 40, 4000, &wanted),
                         burst == 3);
    assert_true(hl_ranging_correct_timing(&ranging, &numerology, 3000, 4000, &wanted));
    assert_int_equal(wanted.advance_samples, 40);

    /* The corrections hold still once the station applies them. */
    static hl_map map;
    for (int round = 0; round < 3; round++) {
        map.sections[0].corrections = wanted;
        hl_heard_burst burst = {.map = &map,
                                .carrier_offset_hz = 200 + wanted.trim_steps * HL_TRIM_STEP_HZ,
                                .gain_db = 0.5 - wanted.backoff_db,
                                .snr_db = 50.0 - wanted.backoff_db};
        hl_ranging_correct_carrier_and_power(&ranging, &burst, -25, round == 0, &wanted);
        assert_int_equal(wanted.trim_steps * HL_TRIM_STEP_HZ, -200);
        assert_int_equal(wanted.backoff_db, 15);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(in_tdd_a_base_keeps_to_the_grid_of_its_first_burst, close_cell),
        cmocka_unit_test_teardown(in_tdd_a_station_sends_between_the_bursts_of_a_base_that_it_hears,
                                  close_cell),
        cmocka_unit_test_teardown(in_turns_a_base_speaks_first_in_equal_frames_and_then_listens,
                                  close_cell),
        cmocka_unit_test_teardown(a_running_link_changes_to_turns_when_one_end_requires_them,
                                  close_cell),
        cmocka_unit_test_teardown(a_station_that_needs_turns_stays_silent_where_no_base_can_follow,
                                  close_cell),
        cmocka_unit_test_teardown(a_base_for_several_stations_refuses_turns, close_cell),
        cmocka_unit_test(the_wait_falls_to_what_is_needed_and_rises_after_a_missed_answer),
        cmocka_unit_test(an_answer_waits_for_the_end_of_the_turn_and_for_the_speakers_radio),
        cmocka_unit_test(the_split_follows_demand_and_never_lets_the_bursts_overlap),
        cmocka_unit_test(ranging_undoes_delay_carrier_offset_and_excess_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
