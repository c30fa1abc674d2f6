/* The scheduler's queue, clock, lead and histogram, on made-up times. */
#include "modem/scheduler/lane.h"
#include "tests/support/check.h"

static void blocks_keep_their_order_within_a_fixed_pool(void **state)
{
    (void)state;
    hl_block_queue queue;
    assert_true(hl_block_queue_init(&queue, 3, 2, 100));
    for (int i = 0; i < 3; i++) {
        hl_block *block = hl_block_queue_claim(&queue);
        block->samples[0][99] = (float)i;
        block->samples[1][0] = block->samples[1][99] = block->samples[0][0] = -1;
        hl_block_queue_push(&queue, block);
    }
    assert_null(hl_block_queue_claim(&queue));
    hl_block *first = hl_block_queue_pop(&queue), *second = hl_block_queue_pop(&queue);
    assert_true(first->samples[0][99] == 0 && second->samples[0][99] == 1);
    hl_block_queue_drop(&queue);
    assert_null(hl_block_queue_pop(&queue));
    hl_block_queue_recycle(&queue, second);
    assert_ptr_equal(hl_block_queue_claim(&queue), second);
    assert_true(hl_block_queue_claim(&queue)->samples[0][99] == 2);
    assert_null(hl_block_queue_claim(&queue));
    hl_block_queue_release(&queue);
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
            hl_lead_note_late(lead, now_s, true);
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
        hl_lead_note_late(&lead, second, false);
        simulate(&lead, 0, false, second, second + 5);
        assert_true(lead.lead_s == 0.002);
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
    hl_priority priority = HL_PRIORITY_READ;
    hl_priorities_apply(&policy, HL_PRIORITY_READ, &priority);
    assert_int_equal(priority, HL_PRIORITY_ORDINARY);
    hl_priorities_beat(&policy);
    assert_int_equal(notices.count, 1);
    hl_notices_release(&notices);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_keep_their_order_within_a_fixed_pool),
        cmocka_unit_test(the_clock_sees_a_backlog_in_the_driver),
        cmocka_unit_test(the_clock_follows_a_slow_radio),
        cmocka_unit_test(the_lead_settles_just_above_any_need),
        cmocka_unit_test(the_lead_comes_back_once_the_other_end_answers),
        cmocka_unit_test(rare_pauses_of_the_host_leave_the_lead_short),
        cmocka_unit_test(percentiles_match_a_known_distribution),
        cmocka_unit_test(real_time_priority_is_given_up_when_others_starve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
