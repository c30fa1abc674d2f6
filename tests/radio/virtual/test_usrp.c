/* The b210, n210 and x310 personalities against UHD. */
#include "tests/radio/virtual/rig.h"

enum { COUNT = 16384 };

static float complex sent[COUNT], heard[2 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

static void two_b210_chains_reset_the_filters(void **state)
{
    (void)state;
    for (int chains = 1; chains <= 2; chains++) {
        radio node = {.device = try_device(LOOPED "b210"), .chains = chains};
        for (int direction = TX; direction <= RX; direction++)
            SoapySDRDevice_setBandwidth(node.device, direction, 0, 2e6);
        node.stream[RX] = try_stream(&node, RX, SOAPY_SDR_CF32);
        for (int direction = TX; direction <= RX; direction++)
            assert_true(SoapySDRDevice_getBandwidth(node.device, direction, 0) ==
                        (chains == 1 ? 2e6 : 56e6));
        close_radio(&node);
    }
}

static bool leaks(const radio *node)
{
    write_all(node, tone_in(sent, 8192, 0.3F, 0.125), TIMED | LAST, clock_of(node) + 1000);
    read_all(node, all_heard);
    return tone_db(heard + 2048, 4096, 0) > -40;
}

static void a_b210_calibrates_badly_through_a_narrow_filter(void **state)
{
    (void)state;
    radio node = start_radio(LOOPED "b210", 1e6, 1);
    SoapySDRDevice_setBandwidth(node.device, TX, 0, 2e6);
    tune(&node, 2.6e9);
    assert_false(leaks(&node));
    tune(&node, 2.61e9);
    assert_true(leaks(&node));
    SoapySDRDevice_setBandwidth(node.device, TX, 0, 10e6);
    assert_true(leaks(&node));
    reopen_stream(&node, TX, "spp", "0");
    assert_false(leaks(&node));
    SoapySDRDevice_setBandwidth(node.device, TX, 0, 9e6);
    reopen_stream(&node, TX, "spp", "0");
    assert_true(leaks(&node));
    close_radio(&node);
}

static void network_radios_divide_a_fixed_clock(void **state)
{
    (void)state;
    const struct {
        const char *arguments, *driver, *hardware;
        double asked_hz, rate_hz;
        size_t listed;
    } cases[] = {
        {LOOPED "n210", "usrp2", "N210r4", 5.6e6, 100e6 / 18, 253},
        {LOOPED "n210", "usrp2", "N210r4", 22.4e6, 20e6, 253},
        {LOOPED "n210", "usrp2", "N210r4", 0.7e6, 100e6 / 142, 253},
        {LOOPED "n210", "usrp2", "N210r4", 1e3, 100e6 / 512, 253},
        {LOOPED "x310", "x300", "X310", 1.4e6, 200e6 / 143, 508},
        {LOOPED "x310", "x300", "X310", 44.8e6, 50e6, 508},
    };
    for (int at = 0; at < HL_COUNT(cases); at++) {
        radio node = open_radio(cases[at].arguments, cases[at].asked_hz, 1);
        assert_text(SoapySDRDevice_getDriverKey(node.device), cases[at].driver);
        assert_text(SoapySDRDevice_getHardwareKey(node.device), cases[at].hardware);
        assert_true(SoapySDRDevice_getSampleRate(node.device, TX, 0) == cases[at].rate_hz);
        size_t listed = 0;
        SoapySDR_free(SoapySDRDevice_getSampleRateRange(node.device, RX, 0, &listed));
        assert_int_equal(listed, cases[at].listed);
        close_radio(&node);
    }
}

static void only_the_x310_ignores_the_underflow_policy(void **state)
{
    (void)state;
    const char *const radios[] = {LOOPED "x310", LOOPED "n210", LOOPED "b210"};
    for (int at = 0; at < HL_COUNT(radios); at++) {
        radio node = open_radio(radios[at], 1e6, 1);
        reopen_stream(&node, TX, "underflow_policy", "next_burst");
        node = started(node);
        write_all(&node, tone_in(sent, 300, 0.3F, 0), TIMED, 0);
        write_all(&node, tone_in(sent, 300, 0.3F, 0), LAST, 0);
        read_all(&node, all_heard);
        assert_int_equal(first_where(true, heard, 0, COUNT) < COUNT, at == 0);
        close_radio(&node);
    }
}

static void two_x310_chains_need_a_time_but_no_partner(void **state)
{
    (void)state;
    radio node = {.device = try_device(LOOPED "x310"), .chains = 1};
    node.stream[TX] = try_stream(&node, TX, SOAPY_SDR_CF32);
    node.chains = 2;
    node.stream[RX] = try_stream(&node, RX, SOAPY_SDR_CF32);
    assert_non_null(node.stream[RX]);
    assert_int_equal(activate(&node, RX, 0, 0), SOAPY_SDR_STREAM_ERROR);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(two_b210_chains_reset_the_filters),
        RADIO_TEST(a_b210_calibrates_badly_through_a_narrow_filter),
        RADIO_TEST(network_radios_divide_a_fixed_clock),
        RADIO_TEST(only_the_x310_ignores_the_underflow_policy),
        RADIO_TEST(two_x310_chains_need_a_time_but_no_partner),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
