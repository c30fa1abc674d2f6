#include "tests/radio/virtual/rig.h"

enum { COUNT = 4000, CUT_PERIOD = 10000, CUT = 300 };

#define LOOP "clock=lockstep,loopback=1,snr=200,"

static float complex sent[10 * COUNT], heard[2 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

/* Each sample's value is its index over 50000, so that a loss can be read off the samples. */
static radio send_ramp(const char *arguments)
{
    radio node = start_radio(arguments, 1e6, 1);
    for (int at = 0; at < HL_COUNT(sent); at++)
        sent[at] = (float)(at + LATENCY) / 50000;
    write_all(&node, (span){sent, HL_COUNT(sent), 0}, 0, 0);
    read_all(&node, all_heard);
    read_all(&node, all_heard);
    return node;
}

static void assert_resumes_after_the_cut(const radio *node, long long stamp)
{
    outcome got = read_once(node, all_heard, 0);
    assert_int_equal(got.time, stamp);
    assert_near(crealf(heard[0]) * 50000, CUT_PERIOD + CUT, 1);
}

static void a_cut_shows_as_an_overflow(void **state)
{
    (void)state;
    radio node = send_ramp(LOOP "cut=10,cut_samples=300");
    assert_int_equal(read_once(&node, all_heard, 0).code, CUT_PERIOD - 2 * COUNT);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_OVERFLOW);
    assert_resumes_after_the_cut(&node, CUT_PERIOD + CUT);
    close_radio(&node);
}

static void a_cut_shows_as_a_jump(void **state)
{
    (void)state;
    radio node = send_ramp(LOOP "cut=10,cut_samples=300,cut_sign=jump");
    assert_int_equal(read_once(&node, all_heard, 0).code, CUT_PERIOD - 2 * COUNT);
    assert_resumes_after_the_cut(&node, CUT_PERIOD + CUT);
    close_radio(&node);
}

static void cuts_recur_without_a_sign(void **state)
{
    (void)state;
    radio node = send_ramp(LOOP "cut=10,cut_samples=300,cut_sign=none");
    for (int first = 2 * COUNT; first < 8 * COUNT; first += COUNT) {
        outcome got = read_once(&node, all_heard, 0);
        assert_true(got.code == COUNT && got.time == first);
        for (int at = 0; at < COUNT; at++) {
            int cuts = (first + at) / CUT_PERIOD;
            assert_near(crealf(heard[at]) * 50000, first + at + cuts * CUT, 1);
        }
    }
    close_radio(&node);
}

static void read_stamps(const char *arguments, long long *stamps, int count)
{
    radio node = start_radio(arguments, 1e6, 1);
    for (int at = 0; at < count; at++)
        stamps[at] = read_once(&node, (span){heard, 1000, 0}, 0).time;
    close_radio(&node);
}

static void timestamps_go_wrong_once_a_period(void **state)
{
    (void)state;
    long long stamps[22];
    read_stamps(LOOP "timestamps=wild,timestamp_period=9.9", stamps, HL_COUNT(stamps));
    for (int at = 0; at < HL_COUNT(stamps); at++)
        assert_true((llabs(stamps[at] - 1000LL * at) > 1000000) == (at == 10 || at == 20));
    read_stamps(LOOP "timestamps=frozen,timestamp_period=9.9", stamps, HL_COUNT(stamps));
    assert_true(stamps[9] == 9000 && stamps[12] == 9000 && stamps[13] == 13000);
    read_stamps(LOOP "timestamps=backward,timestamp_period=9.9", stamps, HL_COUNT(stamps));
    assert_true(stamps[9] == 9000 && stamps[10] == 10000 - 4950 && stamps[11] == 11000 - 4950);
}

static void dead_chains_carry_nothing(void **state)
{
    (void)state;
    radio node = start_radio(LOOP "dead_tx=0", 1e6, 2);
    write_all(&node, tone_in(sent, 2 * COUNT, 0.1F, 0), 0, 0);
    read_all(&node, all_heard);
    assert_between(level_db(heard, COUNT), -300, -150);
    assert_near(level_db(heard + COUNT, COUNT), -20, 0.1);
    set(&node, "dead_rx", "1");
    read_all(&node, all_heard);
    assert_between(level_db(heard + COUNT, COUNT), -300, -150);
    close_radio(&node);
}

static void dc_and_a_tone_have_their_levels(void **state)
{
    (void)state;
    radio node = start_radio(LOOP "dc=-12,tone=-20,tone_offset=-250e3", 1e6, 1);
    read_all(&node, all_heard);
    assert_near(tone_db(heard, COUNT, 0), -12, 0.05);
    assert_near(tone_db(heard, COUNT, -0.25), -20, 0.05);
    set(&node, "tone", "off");
    set(&node, "dc", "off");
    read_all(&node, all_heard);
    assert_between(level_db(heard, COUNT), -300, -150);
    close_radio(&node);
}

static void an_outage_lasts_its_span_of_air_time(void **state)
{
    (void)state;
    radio node = start_radio(LOOP "outage=0.001:0.002", 1e6, 1);
    write_all(&node, tone_in(sent, 2 * COUNT, 0.3F, 0), 0, 0);
    read_all(&node, all_heard);
    assert_between(first_where(false, heard, 100, COUNT), 1000, 1256);
    assert_between(first_where(true, heard, 1500, COUNT), 3000, 3256);
    set(&node, "outage", "0.001");
    read_all(&node, all_heard);
    assert_between(first_where(true, heard, 300, COUNT), 1000, 1256);
    close_radio(&node);
}

static void a_device_vanishes_and_its_peer_goes_on(void **state)
{
    (void)state;
    const char *arguments = "clock=lockstep,node=flaky,vanish=0.003:1000";
    radio peer = start_radio("clock=lockstep,nodes=2,node=peer", 1e6, 1);
    radio node = start_radio(arguments, 1e6, 1);
    assert_int_equal(read_once(&peer, all_heard, 0).code, SOAPY_SDR_TIMEOUT);
    read_all(&node, all_heard);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_STREAM_ERROR);
    assert_int_equal(write_once(&node, all_heard, 0, 0, 0).code, SOAPY_SDR_STREAM_ERROR);
    read_all(&peer, (span){heard, 2 * COUNT, 0});
    close_radio(&node);
    assert_null(try_device(arguments));
    assert_error_says("vanished");
    close_radio(&peer);
}

static void a_device_that_returns_stays(void **state)
{
    (void)state;
    radio node = start_radio(LOOP "vanish=0.001:0.01", 1e6, 1);
    read_all(&node, all_heard);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_STREAM_ERROR);
    close_radio(&node);
    usleep(11000);
    node = start_radio(LOOP "vanish=0.001:0.01", 1e6, 1);
    read_all(&node, all_heard);
    read_all(&node, all_heard);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(a_cut_shows_as_an_overflow),
        RADIO_TEST(a_cut_shows_as_a_jump),
        RADIO_TEST(cuts_recur_without_a_sign),
        RADIO_TEST(timestamps_go_wrong_once_a_period),
        RADIO_TEST(dead_chains_carry_nothing),
        RADIO_TEST(dc_and_a_tone_have_their_levels),
        RADIO_TEST(an_outage_lasts_its_span_of_air_time),
        RADIO_TEST(a_device_vanishes_and_its_peer_goes_on),
        RADIO_TEST(a_device_that_returns_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
