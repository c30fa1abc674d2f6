/* Whole runs on the mock radio. They assert how a run ends, never how fast. */
#include "modem/link/run.h"
#include "tests/radio/fixture.h"

static hl_config config;
static hl_run_status status;

static int set_up_run(void **state)
{
    (void)state;
    mock_reset();
    mock.real_time = true;
    hl_config_defaults(&config);
    config.air.profile_mhz = 1.25;
    config.radio.frequency_hz = 2.45e9;
    config.timeout_s = 120;
    strcpy(config.radio.device, "driver=acme");
    /* A loopback checks the file's hash even with nowhere to put it. */
    strcpy(config.send_path, HL_SOURCE_DIR "/CMakeLists.txt");
    return 0;
}

static bool run_loopback(void)
{
    hl_run *run = hl_run_start(HL_RUN_LOOPBACK, &config, &error);
    if (!run)
        fail_msg("%s", error.text);
    do {
        hl_sleep_s(0.02);
        hl_run_get_status(run, &status);
    } while (!status.ended);
    bool succeeded = hl_run_stop(run, &status, &error);
    hl_run_destroy(run);
    return succeeded;
}

static void assert_file_crosses(void)
{
    if (!run_loopback())
        fail_msg("%s", error.text);
    assert_int_equal(status.traffic.receiving.state, HL_TRANSFER_DONE);
    assert_false(mock.is_open);
}

static void a_real_radio_stays_closed_without_a_frequency(void **state)
{
    (void)state;
    config.radio.frequency_hz = NAN;
    assert_null(hl_run_start(HL_RUN_LOOPBACK, &config, &error));
    assert_contains(error.text, "--frequency");
    assert_true(error.bad_usage);
    assert_string_equal(mock.calls, "");
}

static void a_file_crosses_short_calls_and_losses(void **state)
{
    (void)state;
    mock.short_calls = true;
    mock.events[0] = (mock_event){.read = 9, .code = SOAPY_SDR_OVERFLOW, .lost_samples = 999};
    mock.events[1] = (mock_event){.read = 50, .lost_samples = 510};
    mock.events[2] = (mock_event){.read = 80, .clock_step = -mock.clock_offset};
    assert_file_crosses();
    assert_true(status.realtime.overflows >= 2);
}

static void the_lead_grows_on_late_reports(void **state)
{
    (void)state;
    mock.needed_lead_s = 0.02;
    mock.reports_late = true;
    assert_file_crosses();
    assert_true(status.realtime.late_bursts > 0);
}

static void the_lead_grows_without_reports(void **state)
{
    (void)state;
    mock.needed_lead_s = 0.02;
    assert_file_crosses();
}

static void a_radio_that_dies_fails_the_run(void **state)
{
    (void)state;
    config.timeout_s = 1;
    mock.dead_from_read = 3;
    mock.dead_code = SOAPY_SDR_STREAM_ERROR;
    assert_false(run_loopback());
    assert_contains(error.text, "gives no samples");
    assert_false(mock.is_open);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_real_radio_stays_closed_without_a_frequency, set_up_run),
        cmocka_unit_test_setup(a_file_crosses_short_calls_and_losses, set_up_run),
        cmocka_unit_test_setup(the_lead_grows_on_late_reports, set_up_run),
        cmocka_unit_test_setup(the_lead_grows_without_reports, set_up_run),
        cmocka_unit_test_setup(a_radio_that_dies_fails_the_run, set_up_run),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
