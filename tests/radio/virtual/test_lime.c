/* The lime personality against LimeSuite's threads, mixers and calibration. */
#include <SoapySDR/Logger.h>

#include "tests/radio/virtual/rig.h"

enum { COUNT = 16384, PACKET = 510 };

static float complex sent[COUNT], heard[2 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

static void pass_ms(const radio *node, int milliseconds)
{
    for (int done = 0; done < milliseconds; done++)
        read_all(node, (span){heard, 1000, COUNT});
}

/* By how many samples the second chain's step comes before the first's. */
static int skew_of_a_burst(const radio *node)
{
    memset(sent, 0, sizeof sent);
    tone_in(sent + 1000, 1000, 0.3F, 0);
    write_all(node, (span){sent, 8 * PACKET, 0}, TIMED | LAST, clock_of(node) + 3000);
    read_all(node, (span){heard, 6000, COUNT});
    assert_near(first_where(true, heard, 0, 6000), 4000 + LATENCY, 1);
    int skew = first_where(true, heard, 0, 6000) - first_where(true, heard + COUNT, 0, 6000);
    pass_ms(node, 4);
    return skew;
}

static void idleness_skews_two_chains(void **state)
{
    (void)state;
    const int cases[][2] = {{90, 0}, {110, PACKET}, {210, 0}, {390, PACKET}};
    for (int at = 0; at < HL_COUNT(cases); at++) {
        radio node = start_wired(LOOPED "lime", 1e6, 2);
        pass_ms(&node, cases[at][0]);
        for (int burst = 0; burst < 3; burst++) {
            assert_int_equal(skew_of_a_burst(&node), cases[at][1]);
            pass_ms(&node, 60);
        }
        close_radio(&node);
    }
}

static void tune_both_chains(const radio *node, int direction, double frequency_hz)
{
    for (size_t chain = 0; chain < 2; chain++)
        assert_int_equal(
            SoapySDRDevice_setFrequency(node->device, direction, chain, frequency_hz, NULL), 0);
}

static void assert_offsets_hz(const radio *node, double first_hz, double second_hz)
{
    write_all(node, tone_in(sent, 8192, 0.3F, 0), TIMED | LAST, clock_of(node) + 2000);
    read_all(node, all_heard);
    assert_near(1e6 * turns_per_sample_of(heard + 3000, 6000), first_hz, 100);
    assert_near(1e6 * turns_per_sample_of(heard + COUNT + 3000, 6000), second_hz, 100);
}

static void retuning_leaves_the_first_mixer_on(void **state)
{
    (void)state;
    for (int direction = TX; direction <= RX; direction++) {
        radio node = start_wired(LOOPED "lime", 1e6, 2);
        tune_both_chains(&node, direction, 2.5e9);
        tune_both_chains(&node, direction, 2.5e9 + 20e3);
        tune_both_chains(&node, !direction, 2.5e9 + 20e3);
        assert_true(SoapySDRDevice_getFrequency(node.device, direction, 0) == 2.5e9 + 20e3);
        assert_true(SoapySDRDevice_getFrequencyComponent(node.device, direction, 0, "RF") ==
                    2.5e9 + 20e3);
        assert_true(SoapySDRDevice_getFrequencyComponent(node.device, direction, 0, "BB") == 10e3);
        assert_offsets_hz(&node, direction == TX ? 10e3 : -10e3, 0);
        SoapySDRDevice_setFrequencyComponent(node.device, direction, 0, "BB", 0, NULL);
        assert_offsets_hz(&node, 0, 0);
        close_radio(&node);
    }
}

static int failures_logged;

static void count_failure(SoapySDRLogLevel level, const char *message)
{
    failures_logged += level == SOAPY_SDR_ERROR && strstr(message, "alibration: MCU error 5");
}

static void a_failed_calibration_is_only_logged(void **state)
{
    (void)state;
    SoapySDR_registerLogHandler(count_failure);
    radio node = start_wired(LOOPED "lime,calibration_fails=1", 1e6, 2);
    assert_int_equal(failures_logged, 4);
    write_all(&node, tone_in(sent, COUNT, 0.3F, 0.125), LAST, 0);
    read_all(&node, all_heard);
    assert_near(tone_db(heard + 4096, 8192, 0), -29, 2);
    close_radio(&node);

    node = open_radio(LOOPED "lime,calibration_fails=1", 1e6, 1);
    reopen_stream(&node, RX, "skipCal", "true");
    assert_int_equal(activate(&node, RX, 0, 0), 0);
    close_radio(&node);
    node = start_wired(LOOPED "lime", 1e6, 1);
    close_radio(&node);
    assert_int_equal(failures_logged, 4);
    SoapySDR_registerLogHandler(NULL);
}

static void the_mtu_follows_rate_chains_and_latency(void **state)
{
    (void)state;
    const struct {
        double rate_hz;
        const char *latency;
        int chains, mtu;
    } cases[] = {{1.4e6, "0.5", 1, 2040},  {2.8e6, "0.5", 2, 2040}, {11e6, "0.5", 1, 4080},
                 {11.2e6, "0.5", 2, 8160}, {30e6, "1", 1, 32640},   {5.6e6, "0", 1, 1020},
                 {5.6e6, "0", 2, 0}};
    for (int at = 0; at < HL_COUNT(cases); at++) {
        radio node = open_radio(LOOPED "lime", cases[at].rate_hz, cases[at].chains);
        reopen_stream(&node, RX, "latency", cases[at].latency);
        assert_int_equal(SoapySDRDevice_getStreamMTU(node.device, node.stream[RX]), cases[at].mtu);
        node = started(node);
        read_all(&node, all_heard);
        close_radio(&node);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(idleness_skews_two_chains),
        RADIO_TEST(retuning_leaves_the_first_mixer_on),
        RADIO_TEST(a_failed_calibration_is_only_logged),
        RADIO_TEST(the_mtu_follows_rate_chains_and_latency),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
