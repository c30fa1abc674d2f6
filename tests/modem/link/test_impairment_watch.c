/* The notices of flaws, on made-up reports. */
#include "modem/link/impairment_watch.h"
#include "tests/support/check.h"

#define STEP_S 0.05

static hl_notices notices;
static hl_impairment_watch watch;
static hl_node_status status;
static double now_s;

static int set_up(void **state)
{
    (void)state;
    hl_notices_init(&notices);
    watch = (hl_impairment_watch){.notices = &notices};
    status = (hl_node_status){.impairments = {.image_rejection_db = 21,
                                              .phase_noise_deg = 4.5,
                                              .interference_share = 0.125}};
    now_s = 0;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    hl_notices_release(&notices);
    return 0;
}

static void pass(double seconds, hl_sinr_limit limit, int bursts_a_step)
{
    status.impairments.limit = limit;
    for (long step = 0; step < lround(seconds / STEP_S); step++) {
        status.bursts_heard += (uint64_t)bursts_a_step;
        now_s += STEP_S;
        hl_impairment_watch_update(&watch, &status, now_s);
    }
}

static void assert_silent(void)
{
    char text[HL_NOTICE_SIZE] = "";
    (void)hl_notices_take(&notices, text, sizeof text);
    assert_string_equal(text, "");
}

/* The queue drops a text that it had lately, which would hide a repeat, so it is made anew. */
static void assert_one_notice(const char *flaw, const char *mend)
{
    char text[HL_NOTICE_SIZE] = "";
    assert_true(hl_notices_take(&notices, text, sizeof text));
    assert_contains(text, flaw);
    assert_contains(text, mend);
    assert_silent();
    hl_notices_release(&notices);
    hl_notices_init(&notices);
}

static void each_flaw_is_named_once_after_a_second(void **state)
{
    (void)state;
    static const struct {
        hl_sinr_limit limit;
        const char *flaw, *mend;
    } cases[] = {
        {HL_LIMIT_IMAGE, "image limits the SINR: it is only 21 dB", "IQ balance"},
        {HL_LIMIT_PHASE_NOISE, "phase noise limits the SINR: 4.5 degrees", "--clock-source"},
        {HL_LIMIT_INTERFERENCE, "interference limits the SINR: it is there for 12.5%", "quieter"},
    };
    pass(3, HL_LIMIT_NOISE, 10);
    for (int i = 0; i < HL_COUNT(cases); i++) {
        pass(0.9, cases[i].limit, 10);
        assert_silent();
        pass(0.2, cases[i].limit, 10);
        assert_one_notice(cases[i].flaw, cases[i].mend);
    }
    for (int i = 0; i < HL_COUNT(cases); i++)
        pass(10, cases[i].limit, 10);
    hl_impairment_watch_finish(&watch, &status, now_s);
    assert_silent();
}

static void a_passing_flaw_is_not_named(void **state)
{
    (void)state;
    for (int round = 0; round < 5; round++) {
        pass(0.1, HL_LIMIT_NOISE, 10);
        pass(0.7, HL_LIMIT_IMAGE, 10);
        pass(0.7, HL_LIMIT_INTERFERENCE, 10);
    }
    hl_impairment_watch_finish(&watch, &status, now_s);
    assert_silent();
}

static void silence_does_not_make_a_flaw_last(void **state)
{
    (void)state;
    pass(0.3, HL_LIMIT_INTERFERENCE, 10);
    pass(5, HL_LIMIT_INTERFERENCE, 0);
    pass(0.3, HL_LIMIT_INTERFERENCE, 10);
    assert_silent();
}

static void a_short_run_names_its_flaw_at_the_end(void **state)
{
    (void)state;
    pass(0.1, HL_LIMIT_NOISE, 10);
    pass(0.1, HL_LIMIT_PHASE_NOISE, 10);
    assert_silent();
    hl_impairment_watch_finish(&watch, &status, now_s);
    assert_one_notice("phase noise", "--frequency");
}

static void exchanged_i_and_q_are_told_at_once_and_only_once(void **state)
{
    (void)state;
    status.impairments.iq_swapped = true;
    pass(STEP_S, HL_LIMIT_NOISE, 1);
    assert_one_notice("I and Q are exchanged", "is being corrected");
    pass(10, HL_LIMIT_NOISE, 10);
    hl_impairment_watch_finish(&watch, &status, now_s);
    assert_silent();
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_flaw_is_named_once_after_a_second),
        TEST(a_passing_flaw_is_not_named),
        TEST(silence_does_not_make_a_flaw_last),
        TEST(a_short_run_names_its_flaw_at_the_end),
        TEST(exchanged_i_and_q_are_told_at_once_and_only_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
