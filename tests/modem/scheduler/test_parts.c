/* The scheduler's queue, clock, lead, overload control and histogram, on made-up times. */
#include "modem/scheduler/pipeline.h"
#include "tests/support/check.h"

static void chunks_keep_their_order_within_a_fixed_pool(void **state)
{
    (void)state;
    hl_chunk_queue queue;
    assert_true(hl_chunk_queue_init(&queue, 3, 2, 100));
    for (int i = 0; i < 3; i++) {
        hl_chunk *chunk = hl_chunk_queue_claim(&queue);
        chunk->samples[0][99] = (float)i;
        chunk->samples[1][0] = chunk->samples[1][99] = chunk->samples[0][0] = -1;
        hl_chunk_queue_push(&queue, chunk);
    }
    assert_null(hl_chunk_queue_claim(&queue));
    hl_chunk *first = hl_chunk_queue_pop(&queue), *second = hl_chunk_queue_pop(&queue);
    assert_true(first->samples[0][99] == 0 && second->samples[0][99] == 1);
    hl_chunk_queue_drop(&queue);
    assert_null(hl_chunk_queue_pop(&queue));
    hl_chunk_queue_recycle(&queue, second);
    assert_ptr_equal(hl_chunk_queue_claim(&queue), second);
    assert_true(hl_chunk_queue_claim(&queue)->samples[0][99] == 2);
    assert_null(hl_chunk_queue_claim(&queue));
    hl_chunk_queue_release(&queue);
}

static void the_clock_sees_a_backlog_in_the_driver(void **state)
{
    (void)state;
    hl_radio_clock clock = {.rate_hz = 1e6};
    hl_radio_clock_observe(&clock, 1000, 50.001, true);
    for (int ms = 2; ms < 10; ms++)
        hl_radio_clock_observe(&clock, 1000LL * ms, 50.030, false);
    assert_int_equal(hl_radio_clock_now(&clock, 50.030), 30000);
    assert_int_equal(hl_radio_clock_now(&clock, 99), 109000);
}

static void the_clock_follows_a_slow_radio(void **state)
{
    (void)state;
    hl_radio_clock clock = {.rate_hz = 1e6};
    for (int ms = 1; ms <= 10000; ms++)
        hl_radio_clock_observe(&clock, 1000LL * ms, ms * 1.01e-3, true);
    assert_near(hl_radio_clock_now(&clock, 10.1), 10e6, 30);
}

/* Runs a link whose radio needs a lead, and returns the share of the time that bursts were lost. */
static double simulate(hl_lead *lead, double needed_s, bool reports, double from_s, double to_s)
{
    int steps = (int)((to_s - from_s) / 0.05), lost = 0;
    for (int step = 0; step < steps; step++) {
        double now_s = from_s + 0.05 * step;
        bool late = lead->lead_s < needed_s;
        lost += late;
        if (late && reports)
            hl_lead_note_late_at_radio(lead, now_s, 0.005);
        hl_lead_note_answer(lead, now_s, 0.05, !late);
    }
    return (double)lost / steps;
}

static void the_lead_settles_just_above_any_need(void **state)
{
    (void)state;
    for (int needed_ms = 1; needed_ms <= 20; needed_ms++) {
        for (int reports = 0; reports < 2; reports++) {
            hl_lead lead;
            hl_lead_init(&lead, 0.001);
            simulate(&lead, needed_ms / 1e3, reports, 0, 10);
            assert_between(simulate(&lead, needed_ms / 1e3, reports, 10, 600), 0, 0.005);
            assert_between(1e3 * lead.lead_s, needed_ms, 1.5 * needed_ms + 0.5);
        }
    }
}

static void the_lead_comes_back_once_the_other_end_answers(void **state)
{
    (void)state;
    hl_lead lead;
    hl_lead_init(&lead, 0.002);
    simulate(&lead, INFINITY, false, 0, 60);
    assert_true(lead.lead_s == HL_MAX_BLIND_LEAD_S);
    simulate(&lead, 0, false, 60, 63);
    assert_true(lead.lead_s == 0.002);
}

static void rare_pauses_of_the_host_leave_the_lead_short(void **state)
{
    (void)state;
    hl_lead lead;
    hl_lead_init(&lead, 0.002);
    for (int second = 0; second < 300; second += 5) {
        hl_lead_note_late_at_host(&lead, second, 0.005);
        hl_lead_note_late_at_host(&lead, second + 0.001, 0.005);
        assert_true(lead.lead_s == 0.002);
        simulate(&lead, 0, false, second, second + 5);
    }
    hl_lead_note_late_at_host(&lead, 300, 0.005);
    hl_lead_note_late_at_host(&lead, 300.03, 0.005);
    assert_near(lead.lead_s, 0.003, 1e-9);
}

static double lead_after_close_pauses_s(int count, double frame_s)
{
    hl_lead lead;
    hl_lead_init(&lead, 0.002);
    for (int pause = 0; pause < count; pause++) {
        hl_lead_note_late_at_host(&lead, 0.7 * pause, frame_s);
        simulate(&lead, 0, false, 0.7 * pause, 0.7 * (pause + 1));
    }
    simulate(&lead, 0, false, 0.7 * count, 5);
    return lead.lead_s;
}

static void pauses_are_judged_by_the_share_of_frames_that_they_cost(void **state)
{
    (void)state;
    assert_true(lead_after_close_pauses_s(2, 0.005) == 0.002);
    assert_between(lead_after_close_pauses_s(3, 0.005), 0.003, 0.004);
    assert_true(lead_after_close_pauses_s(3, 0.001) == 0.002);
}

/* One core that works through 5 ms frames in order, and hears the share three frames late. */
typedef struct {
    hl_overload overload;
    hl_load_clocks clocks;
    double backlog_s, shares[3];
    double mean_share, missed_share; /* of the last run */
} slow_node;

static slow_node new_slow_node(void)
{
    slow_node node = {.shares = {1, 1, 1}};
    hl_overload_init(&node.overload);
    return node;
}

static void run_at_load(slow_node *node, double full_load, int cores, int frames)
{
    const double frame_s = 0.005, queue_s = 8 * frame_s;
    node->mean_share = node->missed_share = 0;
    for (int frame = 0; frame < frames; frame++) {
        double *share = &node->shares[frame % 3];
        double work_s = full_load * frame_s * *share;
        double latency_s = node->backlog_s + work_s;
        node->backlog_s = fmin(fmax(latency_s - frame_s, 0), queue_s);
        node->clocks.air_s = node->clocks.wall_s += frame_s;
        node->clocks.cpu_s += fmin(latency_s, frame_s) / cores;
        if (hl_overload_note_frame(&node->overload, node->clocks.air_s, latency_s / frame_s))
            hl_overload_judge(&node->overload, node->clocks);
        node->mean_share += *share / frames;
        node->missed_share += (latency_s > frame_s) / (double)frames;
        *share = node->overload.row_share;
    }
}

static void the_row_share_settles_just_below_what_the_node_can_do(void **state)
{
    (void)state;
    static const double LOADS[] = {1.05, 1.5, 3, 6};
    for (int i = 0; i < HL_COUNT(LOADS); i++) {
        slow_node node = new_slow_node();
        run_at_load(&node, LOADS[i], 4, 900);
        run_at_load(&node, LOADS[i], 4, 3000);
        assert_between(node.mean_share * LOADS[i], 0.75, 0.9);
        assert_between(node.missed_share, 0, 0.01);
        run_at_load(&node, 0.5, 4, 1500);
        assert_true(node.overload.row_share == 1);
    }
}

static void optional_work_rests_after_a_tight_frame_and_while_rows_are_limited(void **state)
{
    (void)state;
    hl_overload overload;
    hl_overload_init(&overload);
    assert_true(hl_overload_has_time_to_spare(&overload));
    for (int frame = 0; frame < 12; frame++) {
        double air_s = 0.01 * frame;
        if (hl_overload_note_frame(&overload, air_s, frame == 2 ? 0.9 : 0.5))
            assert_false(hl_overload_judge(&overload, (hl_load_clocks){air_s, air_s, 0}));
        assert_int_equal(hl_overload_has_time_to_spare(&overload), frame < 2 || frame >= 10);
    }
    overload.row_share = 0.9;
    assert_false(hl_overload_has_time_to_spare(&overload));
}

static void a_pause_of_the_host_is_no_overload(void **state)
{
    (void)state;
    slow_node node = new_slow_node();
    for (int pause = 0; pause < 30; pause++) {
        node.backlog_s = 0.025;
        run_at_load(&node, 0.4, 4, 101);
        assert_true(node.missed_share > 0);
        assert_near(node.mean_share, 1, 1e-9);
    }
}

static void busy_cores_limit_rows_unless_samples_outrun_the_wall_clock(void **state)
{
    (void)state;
    for (int speed = 1; speed <= 2; speed++) {
        hl_overload overload;
        hl_overload_init(&overload);
        for (int window = 1; window <= 10; window++)
            hl_overload_judge(&overload, (hl_load_clocks){speed * window, window, window});
        assert_int_equal(overload.row_share < 1, speed == 1);
    }
}

static void percentiles_match_a_known_distribution(void **state)
{
    (void)state;
    static hl_histogram histogram;
    assert_true(isnan(hl_histogram_quantile_s(&histogram, 0.5)));
    for (int i = 0; i < 100000; i++)
        hl_histogram_add(&histogram, -1e-3 * log((i + 0.5) / 100000));
    static const double SHARES[] = {0.5, 0.99, 0.999};
    for (int i = 0; i < HL_COUNT(SHARES); i++)
        assert_near(hl_histogram_quantile_s(&histogram, SHARES[i]) / (-1e-3 * log(1 - SHARES[i])),
                    1, 0.025);
}

static void real_time_priority_is_given_up_when_others_starve(void **state)
{
    (void)state;
    hl_notices notices;
    hl_notices_init(&notices);
    hl_priorities policy = {.permitted = true, .notices = &notices};
    hl_priorities_beat(&policy);
    hl_priorities_check_heartbeat(&policy);
    assert_false(policy.suspended);
    policy.heartbeat_cpu_s = policy.heartbeat_cpu_s - 1;
    hl_priorities_check_heartbeat(&policy);
    assert_true(policy.suspended);
    hl_priorities_apply(&policy, HL_PRIORITY_READ);
    assert_int_equal(sched_getscheduler(0), SCHED_OTHER);
    hl_priorities_beat(&policy);
    assert_int_equal(notices.count, 1);
    hl_notices_release(&notices);
}

/* Each second, a pause makes one burst late. */
static double lead_after_pauses_s(double frame_s)
{
    hl_lead lead;
    hl_lead_init(&lead, 0.0005);
    for (int step = 0; step < 600; step++) {
        if (step % 9 == 0 && step < 590)
            hl_lead_note_late_at_radio(&lead, 0.1 * step, frame_s);
        hl_lead_note_answer(&lead, 0.1 * step, 0.1, true);
    }
    return lead.lead_s;
}

static void rare_late_bursts_do_not_ratchet_the_lead_of_short_frames(void **state)
{
    (void)state;
    assert_true(lead_after_pauses_s(0.001) < 0.0006);
    assert_true(lead_after_pauses_s(0.005) > 0.002);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rare_late_bursts_do_not_ratchet_the_lead_of_short_frames),
        cmocka_unit_test(chunks_keep_their_order_within_a_fixed_pool),
        cmocka_unit_test(the_clock_sees_a_backlog_in_the_driver),
        cmocka_unit_test(the_clock_follows_a_slow_radio),
        cmocka_unit_test(the_lead_settles_just_above_any_need),
        cmocka_unit_test(the_lead_comes_back_once_the_other_end_answers),
        cmocka_unit_test(pauses_are_judged_by_the_share_of_frames_that_they_cost),
        cmocka_unit_test(rare_pauses_of_the_host_leave_the_lead_short),
        cmocka_unit_test(the_row_share_settles_just_below_what_the_node_can_do),
        cmocka_unit_test(optional_work_rests_after_a_tight_frame_and_while_rows_are_limited),
        cmocka_unit_test(a_pause_of_the_host_is_no_overload),
        cmocka_unit_test(busy_cores_limit_rows_unless_samples_outrun_the_wall_clock),
        cmocka_unit_test(percentiles_match_a_known_distribution),
        cmocka_unit_test(real_time_priority_is_given_up_when_others_starve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
