/* The user's controls, on a radio that no quirk describes. */
#include "tests/radio/fixture.h"

enum { BURST_SAMPLES = 16000 };

static void give_every_control(void)
{
    mock.gain_elements = "LNA VGA";
    mock.has_reference = true;
    hl_radio_controls *controls = &settings.controls;
    settings.sample_rate_hz = 1.4e6;
    set_text(controls->clock_source, "External");
    set_text(controls->device_settings, "BiasTee=on");
    set_text(controls->stream_args, "rx:buffers=8");
    controls->rx.gain = (hl_gain){NAN, 1, {{"lna", 24}}};
    controls->rx.channels = controls->tx.channels = (hl_rf_channels){1, {1}};
    controls->rx.bandwidth_hz = 7e6;
    controls->device_rate_hz = 6e6;
    controls->lo_offset_hz = 1.5e6;
    controls->correction_ppm = 20;
}

static void assert_every_control_arrived(void)
{
    assert_contains(mock.calls, "clock=external biastee=true rx1:rate");
    assert_contains(mock.calls, "LNA=24");
    assert_contains(mock.calls, "rx1:bandwidth=7");
    assert_null(strstr(mock.calls, "x0:"));
    assert_string_equal(mock.stream_arguments[SOAPY_SDR_RX], "buffers=8");
    assert_string_equal(mock.stream_arguments[SOAPY_SDR_TX], "");
    assert_int_equal(mock.first_channel[SOAPY_SDR_TX], 1);
    assert_near(mock.rate_hz, 6e6, 0);
    /* An oscillator that is 20 ppm fast is asked for 49 kHz less. */
    assert_near(mock.frequency_hz, 2.45e9 - 48999 + 1.5e6, 1);
}

static void every_control_reaches_the_driver_and_is_read_back(void **state)
{
    (void)state;
    give_every_control();
    start_radio();
    assert_every_control_arrived();
    const hl_radio_info *info = hl_radio_get_info(radio);
    assert_string_equal(info->clock_source, "external");
    assert_string_equal(info->device_settings, "biastee=true");
    assert_near(info->rx.bandwidth_hz, 7e6, 0);
    assert_near(info->rx.gain.elements[0].db, 24, 0);
    assert_int_equal(info->rx.channels.numbers[0], 1);
    assert_false(hl_radio_has_lost_reference(radio));
    mock.has_reference = false;
    assert_true(hl_radio_has_lost_reference(radio));
}

static void every_control_survives_a_reopening(void **state)
{
    (void)state;
    give_every_control();
    settings.reopen_patience_s = 30;
    start_radio();
    mock.dead_from_read = 1;
    mock.dead_code = SOAPY_SDR_STREAM_ERROR;
    hl_radio_reading reading;
    while (mock.is_open)
        assert_true(hl_radio_read(radio, NULL, 100, &reading, &error));
    mock_reset();
    mock.gain_elements = "LNA VGA";
    mock.has_reference = true;
    while (hl_radio_is_away(radio))
        assert_true(hl_radio_read(radio, NULL, 100, &reading, &error));
    assert_every_control_arrived();
}

static void a_value_that_the_radio_lacks_is_refused_with_those_it_has(void **state)
{
    (void)state;
    const hl_radio_controls none = HL_DEFAULT_CONTROLS;
    static const struct {
        hl_radio_controls controls;
        const char *refusal;
    } CASES[] = {
        {{.clock_source = "gpsdo"}, "--clock-source one of: internal external"},
        {{.time_source = "external"}, "lists no time sources"},
        {{.device_settings = "bias=true"}, "one of: biastee=true|false"},
        {{.device_settings = "biastee=2"}, "biastee=true|false"},
        {{.stream_args = "latency=0"}, "one of: buffers=0..32"},
        {{.stream_args = "tx:buffers=33"}, "buffers=0..32"},
        {{.stream_args = "buffers=1.5"}, "buffers=0..32"},
        {{.rx.gain = {0, 1, {{"TIA", 3}}}}, "--rx-gain any of: LNA VGA"},
        {{.tx.gain = {0, 1, {{"VGA", 48}}}}, "VGA from 0 to 40 in steps of 8"},
        {{.tx.gain = {0, 1, {{"VGA", 20}}}}, "VGA from 0 to 40 in steps of 8"},
        {{.rx.channels = {1, {2}}}, "--rx-channels from: 0 1"},
        {{.tx.bandwidth_hz = 3e6}, "--tx-bandwidth from: 5 to 130 MHz"},
        {{.device_rate_hz = 40e6}, "--device-rate from: 1 to 20 MS/s"},
        {{.device_rate_hz = 10e6}, "--device-rate from 10.864 to"},
        {{.device_rate_hz = 12e6, .lo_offset_hz = 1e6}, "--device-rate from 13.2 to"},
        {{.lo_offset_hz = -12e6}, "smaller --lo-offset"},
    };
    mock.gain_elements = "LNA VGA";
    mock.rates_hz[0] = 1e6;
    mock.rates_hz[1] = 20e6;
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        settings.controls = CASES[i].controls;
        assert_refused(CASES[i].refusal);
    }
    settings.controls = none;
    settings.rx_channels = 2;
    settings.controls.rx.channels = (hl_rf_channels){1, {1}};
    assert_refused("needs 2 receive channels; name that many");
}

static void a_reference_that_does_not_lock_fails_the_run(void **state)
{
    (void)state;
    set_text(settings.controls.clock_source, "external");
    settings.lock_patience_s = 0.1;
    assert_null(hl_radio_open(&settings, &error));
    assert_contains(error.text, "did not lock to the clock source external");
    assert_false(error.bad_usage);
    assert_null(strstr(mock.calls, "setup"));
}

/* The mock's cable holds the samples that the device was given. */
static void an_lo_offset_leaves_the_carrier_where_it_was(void **state)
{
    (void)state;
    static const double OFFSETS_HZ[] = {1.234567e6, -0.9e6, 20e3};
    static float complex carrier[BURST_SAMPLES + HL_RADIO_TAIL_SAMPLES];
    settings.sample_rate_hz = 1.4e6;
    for (int i = 0; i < HL_COUNT(OFFSETS_HZ); i++) {
        settings.controls.lo_offset_hz = OFFSETS_HZ[i];
        start_radio();
        hl_radio_reading reading;
        assert_true(hl_radio_read(radio, NULL, 100, &reading, &error));
        for (int n = 0; n < BURST_SAMPLES; n++)
            carrier[n] = 0.5F;
        mock.write_count = 0;
        hl_radio_burst burst = {{carrier}, BURST_SAMPLES, 5000, 2 * BURST_SAMPLES};
        assert_int_equal(hl_radio_write(radio, &burst, 1, &error), HL_BURST_ACCEPTED);
        double complex turn = 0;
        for (int64_t n = mock.writes[1].ticks; n < mock.writes[1].ticks + BURST_SAMPLES; n++)
            turn += mock_cable[(n + 1) % MOCK_CABLE_SAMPLES] *
                    conjf(mock_cable[n % MOCK_CABLE_SAMPLES]);
        assert_near(mock.frequency_hz, 2.45e9 + OFFSETS_HZ[i], 1);
        assert_near(mock.frequency_hz + carg(turn) / HL_TWO_PI * mock.rate_hz, 2.45e9, 2);
    }
}

static void antennas_follow_the_order_of_their_channels(void **state)
{
    (void)state;
    static float complex samples[2][100 + HL_RADIO_TAIL_SAMPLES] = {{0.25F}, {0.5F}};
    settings.rx_channels = settings.tx_channels = 2;
    settings.controls.tx.channels = (hl_rf_channels){2, {1, 0}};
    start_radio();
    hl_radio_reading reading;
    assert_true(hl_radio_read(radio, NULL, 100, &reading, &error));
    hl_radio_burst burst = {{samples[0], samples[1]}, 100, 5000, 1000};
    assert_int_equal(hl_radio_write(radio, &burst, 1, &error), HL_BURST_ACCEPTED);
    assert_near(mock.writes[0].peak, 0.5, 0);
    assert_near(mock.writes[0].spare_peak, 0.25, 0);
}

static void a_usrp_divides_its_clock_by_a_multiple_of_four(void **state)
{
    (void)state;
    static const double MASTER_CLOCKS_HZ[] = {100e6, 200e6, 184.32e6, 56e6};
    settings.arguments = "driver=uhd";
    for (int i = 0; i < HL_COUNT(MASTER_CLOCKS_HZ); i++) {
        for (int doublings = 0; doublings < 5; doublings++) {
            mock.master_clock_hz = MASTER_CLOCKS_HZ[i];
            settings.sample_rate_hz = ldexp(1.4e6, doublings);
            start_radio();
            long divisor = lround(mock.master_clock_hz / mock.rate_hz);
            assert_true(divisor % 4 == 0 || divisor == 2);
            assert_true(mock.rate_hz >= 0.97 * settings.sample_rate_hz);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        radio_test(every_control_reaches_the_driver_and_is_read_back),
        radio_test(every_control_survives_a_reopening),
        radio_test(a_value_that_the_radio_lacks_is_refused_with_those_it_has),
        radio_test(a_reference_that_does_not_lock_fails_the_run),
        radio_test(an_lo_offset_leaves_the_carrier_where_it_was),
        radio_test(antennas_follow_the_order_of_their_channels),
        radio_test(a_usrp_divides_its_clock_by_a_multiple_of_four),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
