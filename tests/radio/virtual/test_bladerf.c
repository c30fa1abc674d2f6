/* The bladerf personality against libbladeRF 2022.11's messages and timestamps. */
#include "tests/radio/virtual/rig.h"

enum { COUNT = 16384, MESSAGE = 508, BUFFER = 8 * MESSAGE };

static float complex sent[COUNT], heard[2 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

static int write_code(const radio *node, int count, int flags, long long time)
{
    return write_once(node, tone_in(sent, count, 0.3F, 0), flags, time, PATIENCE_US).code;
}

static void assert_loud(const float complex *samples, int search_from, int first, int count)
{
    assert_int_equal(first_where(true, samples, search_from, COUNT), first + LATENCY);
    assert_int_equal(first_where(false, samples, first + LATENCY, COUNT), first + count + LATENCY);
}

static void two_chains_are_stamped_and_levelled(void **state)
{
    (void)state;
    radio node = open_radio(LOOPED "bladerf,tone=-34", 1e6, 2);
    assert_int_equal(activate(&node, TX, TIMED, 1), SOAPY_SDR_NOT_SUPPORTED);
    node = started(node);
    outcome first = read_once(&node, all_heard, 0);
    outcome second = read_once(&node, all_heard, 0);
    assert_true(second.flags == TIMED && second.code == 4096 && second.time == first.time + 4096);
    read_all(&node, (span){heard, 8192, COUNT});
    assert_near(level_db(heard + 7000, 1000), -14, 0.5);
    close_radio(&node);
}

static void a_burst_pads_its_buffer_and_is_always_acknowledged(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "bladerf", 1e6, 1);
    assert_int_equal(write_code(&node, 100, TIMED | LAST, 0), 100);
    assert_int_equal(write_code(&node, 100, TIMED | LAST, BUFFER - 1), SOAPY_SDR_TIME_ERROR);
    assert_int_equal(write_code(&node, 100, TIMED | LAST, BUFFER), 100);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_TIMEOUT);
    read_all(&node, all_heard);
    assert_loud(heard, 0, BUFFER, 100);
    outcome ack = status_of(&node, TX, 0);
    assert_true(ack.code == 0 && ack.time == 100);
    close_radio(&node);
}

static void a_stamp_inside_a_burst_pads_and_a_part_buffer_waits(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "bladerf", 1e6, 1);
    write_code(&node, 100, TIMED, 2000);
    write_code(&node, 100, TIMED, 2200);
    write_code(&node, BUFFER, TIMED, 7000);
    read_all(&node, all_heard);
    assert_loud(heard, 0, 2000, 100);
    assert_loud(heard, 2150, 2200, 100);
    assert_loud(heard, 2400, 7000, BUFFER - MESSAGE);
    close_radio(&node);
}

static void time_runs_twice_as_fast_for_two_chains(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "bladerf", 1e6, 2);
    assert_int_equal(write_code(&node, MESSAGE, TIMED, 2000), MESSAGE);
    assert_int_equal(write_code(&node, 10, TIMED, 2000 + 2 * MESSAGE - 1), SOAPY_SDR_TIME_ERROR);
    assert_int_equal(write_code(&node, 10, TIMED | LAST, 2000 + 2 * MESSAGE), 10);
    read_all(&node, all_heard);
    assert_loud(heard + COUNT, 0, 2000, MESSAGE / 2);
    assert_loud(heard + COUNT, 2400, 2000 + MESSAGE, MESSAGE / 2);
    close_radio(&node);
}

static void an_unstamped_burst_follows_a_short_stamped_buffer(void **state)
{
    (void)state;
    radio node = open_radio(LOOPED "bladerf", 1e6, 2);
    reopen_stream(&node, TX, "buflen", "lots");
    assert_null(node.stream[TX]);
    node.stream[TX] = try_stream(&node, TX, SOAPY_SDR_CF32);
    reopen_stream(&node, TX, "buflen", "1000");
    assert_int_equal(SoapySDRDevice_getStreamMTU(node.device, node.stream[TX]), 1024);
    wire_for_2500_mhz(&node);
    node = started(node);
    promise_until(&node, 2000);
    write_all(&node, tone_in(sent, 5000, 0.3F, 0), LAST, 0);
    read_all(&node, all_heard);
    assert_loud(heard, 0, 2000 + MESSAGE + MESSAGE / 2, 5000);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(two_chains_are_stamped_and_levelled),
        RADIO_TEST(a_burst_pads_its_buffer_and_is_always_acknowledged),
        RADIO_TEST(a_stamp_inside_a_burst_pads_and_a_part_buffer_waits),
        RADIO_TEST(time_runs_twice_as_fast_for_two_chains),
        RADIO_TEST(an_unstamped_burst_follows_a_short_stamped_buffer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
