/* Opening and tuning, against the habits of real drivers. */
#include "radio/quirks.h"
#include "tests/radio/fixture.h"

static void settings_go_in_the_order_that_drivers_need(void **state)
{
    (void)state;
    settings.sample_rate_hz = 2.8e6;
    set_text(settings.controls.rx.antenna, "rx");
    start_radio();
    hl_radio_close(radio);
    radio = NULL;
    assert_string_equal(mock.calls, "rx0:rate tx0:rate "
                                    "rx0:antenna=RX rx0:frequency tx0:frequency rx0:agc=0 "
                                    "rx0:gain=58 tx0:gain=18 rx:setup=CF32 tx:setup=CF32 "
                                    "rx0:bandwidth=2.8 tx0:bandwidth=5 "
                                    "rx:activate tx:activate tx:deactivate rx:deactivate "
                                    "tx:close rx:close ");
}

static void lime_ports_follow_the_frequency(void **state)
{
    (void)state;
    static const char USB[] = "NONE LNAH LNAL LNAW LB1 LB2", MINI[] = "NONE LNAH LNAL_NC LNAW Auto";
    static const struct {
        const char *antennas;
        double frequency_hz;
        const char *ports;
    } CASES[] = {
        {USB, 868e6, "rx0:antenna=LNAL tx0:antenna=BAND1"},
        {USB, 1.3e9, "rx0:antenna=LNAW tx0:antenna=BAND1"},
        {USB, 2.45e9, "rx0:antenna=LNAH tx0:antenna=BAND2"},
        {MINI, 868e6, "rx0:antenna=LNAW tx0:antenna=BAND2"},
        {MINI, 2.45e9, "rx0:antenna=LNAH tx0:antenna=BAND1"},
        {"NONE LNAH LNAW", 2.45e9, "rx0:antenna=LNAH tx0:antenna=BAND1"},
    };
    mock.tx_antennas = "NONE BAND1 BAND2";
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        mock.rx_antennas = CASES[i].antennas;
        settings.frequency_hz = CASES[i].frequency_hz;
        start_radio();
        assert_contains(mock.calls, CASES[i].ports);
    }
    set_text(settings.controls.tx.antenna, "BAND2");
    start_radio();
    assert_contains(mock.calls, "tx0:antenna=BAND2");
    assert_true(was_noticed("BAND2 does not suit 2450 MHz; BAND1 does"));
}

static void a_b210_gets_equal_channels_and_a_timed_start_under_any_name(void **state)
{
    (void)state;
    static const char *const NAMES[] = {"Acme", "B210"};
    mock.needs_equal_channels = mock.needs_timed_start = true;
    settings.rx_channels = 2;
    for (int i = 0; i < HL_COUNT(NAMES); i++) {
        mock.hardware = NAMES[i];
        start_radio();
        assert_int_equal(mock.opened[SOAPY_SDR_TX], 2);
        assert_contains(mock.calls, "tx1:frequency");
    }
    assert_string_equal(mock.stream_arguments[SOAPY_SDR_TX], "underflow_policy=next_burst");
}

/* The mock, like a HackRF, has one synthesiser, which stays where it was last set. */
static void only_the_receiver_is_tuned_off_the_carrier(void **state)
{
    (void)state;
    mock.hardware = "HackRF One";
    mock.half_duplex = mock.no_time = true;
    settings.sample_rate_hz = 1.4e6;
    start_radio();
    const hl_radio_info *info = hl_radio_get_info(radio);
    assert_near(info->tx.lo_offset_hz, 0, 0);
    assert_near(info->rx.lo_offset_hz, -1.05e6, 1);
    assert_near(mock.frequency_hz, 2.45e9 - 1.05e6, 1);
    assert_true(mock.bandwidth_hz[SOAPY_SDR_RX] >= 3.5e6);
}

static void both_stay_on_the_carrier_if_they_share_an_lo_in_full_duplex(void **state)
{
    (void)state;
    settings.sample_rate_hz = 1.4e6;
    settings.controls.device_rate_hz = 5.6e6;
    start_radio();
    assert_near(mock.frequency_hz, 2.45e9, 1);
    assert_near(hl_radio_get_info(radio)->rx.lo_offset_hz, 0, 0);
    assert_true(was_noticed("DC spike stays in"));
}

static void hackrf_gains_go_by_name_in_legal_steps(void **state)
{
    (void)state;
    mock.hardware = "HackRF One";
    mock.half_duplex = mock.no_time = true;
    settings.tx_channels = 0;
    settings.controls.rx.gain.overall_db = 60;
    start_radio();
    assert_contains(mock.calls, "AMP=0 LNA=24 VGA=36");
    assert_null(strstr(mock.calls, "tx"));
    assert_int_equal(hl_radio_get_info(radio)->fixed_read_samples, mock.mtu);

    for (int gain_db = 0; gain_db <= 116; gain_db++) {
        double db[HL_MAX_GAIN_STAGES];
        assert_int_equal(hl_quirks_split_gain(&hl_quirks_find("hackrf ")->rx, gain_db, db), 3);
        assert_near(db[0] + db[1] + db[2], gain_db, 1);
        assert_true(db[0] == (gain_db > 102 ? 14 : 0));
        assert_true(fmod(db[1], 8) == 0 && db[1] <= 40 && fmod(db[2], 2) == 0 && db[2] <= 62);
    }
}

/* SoapyRTLSDR advances its stamps by two for each sample, from one buffer to the next. */
static void the_stamps_of_an_rtl_sdr_are_not_taken_for_losses(void **state)
{
    (void)state;
    float complex samples[1000];
    settings.arguments = "driver=rtlsdr";
    settings.tx_channels = 0;
    for (int i = 0; i < MOCK_MAX_EVENTS; i++)
        mock.events[i] = (mock_event){.read = i + 2, .clock_step = HL_COUNT(samples)};
    start_radio();
    for (int64_t i = 0; i < MOCK_MAX_EVENTS; i++) {
        hl_radio_reading reading;
        assert_true(hl_radio_read(radio, (float complex *[]){samples}, HL_COUNT(samples), &reading,
                                  &error));
        assert_false(reading.follows_loss);
        assert_int_equal(reading.time_samples, i * HL_COUNT(samples));
    }
}

static void only_a_full_duplex_radio_with_timestamps_is_timed(void **state)
{
    (void)state;
    start_radio();
    assert_true(hl_radio_is_timed(radio));
    mock.time_query_throws = true;
    start_radio();
    assert_false(hl_radio_is_timed(radio));
    mock.time_query_throws = false;
    mock.half_duplex = true;
    start_radio();
    assert_false(hl_radio_is_timed(radio));
    assert_null(strstr(mock.calls, "tx:activate"));
    hl_radio_close(radio);
    radio = NULL;
    settings.hears_itself = true;
    assert_refused("half duplex, so it cannot hear itself");
}

static void refusals_name_the_cause_and_the_mend(void **state)
{
    (void)state;
    hl_radio_settings good = settings;
    settings.rx_channels = 4;
    assert_refused("2 receive channels and this node needs 4; lower --antennas");
    settings = good;
    settings.frequency_hz = 5.8e9;
    assert_refused("--frequency up to 3800 MHz");
    settings = good;
    settings.controls.tx.gain.overall_db = 91;
    assert_refused("--tx-gain from 0 to 90");
    settings = good;
    set_text(settings.controls.rx.antenna, "R");
    assert_refused("--rx-antenna one of: RX");
    settings = good;
    mock.tuning_error_hz = 1e6;
    assert_refused("tuned to 2451 MHz");
    mock.rates_hz[0] = 0.9e6;
    mock.rates_hz[1] = 3.2e6;
    assert_refused("11.2 MS/s: its rates are 0.9 to 3.2 MS/s; use a lower --profile");
}

static void a_failure_to_open_carries_the_drivers_log(void **state)
{
    (void)state;
    mock.absent = true;
    settings.arguments = "driver=lime";
    assert_null(hl_radio_open(&settings, &error));
    assert_contains(error.text, "no match (USB access denied)");
    assert_contains(error.text, "soapysdr0.8-module-lms7");
    assert_true(was_noticed("driver: USB access denied"));
}

static void a_flood_of_logs_is_bounded(void **state)
{
    (void)state;
    char text[HL_NOTICE_SIZE];
    for (int i = 0; i < 100; i++) {
        SoapySDR_log(SOAPY_SDR_WARNING, "\033[2Jagain");
        SoapySDR_log(SOAPY_SDR_SSI, "O");
    }
    assert_true(hl_notices_take(&notices, text, sizeof text));
    assert_string_equal(text, "driver:  [2Jagain");
    assert_false(hl_notices_take(&notices, text, sizeof text));
    for (int i = 0; i < HL_MAX_NOTICES + 5; i++)
        hl_notify(&notices, "notice %d", i);
    assert_true(was_noticed("5 more notices"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        radio_test(settings_go_in_the_order_that_drivers_need),
        radio_test(lime_ports_follow_the_frequency),
        radio_test(a_b210_gets_equal_channels_and_a_timed_start_under_any_name),
        radio_test(only_the_receiver_is_tuned_off_the_carrier),
        radio_test(both_stay_on_the_carrier_if_they_share_an_lo_in_full_duplex),
        radio_test(hackrf_gains_go_by_name_in_legal_steps),
        radio_test(the_stamps_of_an_rtl_sdr_are_not_taken_for_losses),
        radio_test(only_a_full_duplex_radio_with_timestamps_is_timed),
        radio_test(refusals_name_the_cause_and_the_mend),
        radio_test(a_failure_to_open_carries_the_drivers_log),
        radio_test(a_flood_of_logs_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
