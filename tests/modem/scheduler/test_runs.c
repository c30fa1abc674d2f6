/* Whole runs over the virtual radio, in lockstep. */
#include "modem/link/run.h"
#include "radio/host.h"
#include "tests/support/check.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static hl_config config;
static hl_error error;

static int set_up(void **state)
{
    (void)state;
    hl_config_defaults(&config);
    config.air.profile_mhz = 1.25;
    config.channel.clock = HL_CLOCK_LOCKSTEP;
    config.channel.clock_given = true;
    return 0;
}

static void send_a_file(void)
{
    strcpy(config.send_path, HL_SOURCE_DIR "/modem/link/run.c");
}

static hl_run *start(hl_run_kind kind)
{
    hl_run *run = hl_run_start(kind, &config, &error);
    if (!run)
        fail_msg("%s", error.text);
    return run;
}

static bool finish(hl_run *run, hl_run_status *status)
{
    do {
        hl_sleep_s(0.005);
        hl_run_get_status(run, status);
    } while (!status->ended);
    bool succeeded = hl_run_stop(run, status, &error);
    hl_run_destroy(run);
    return succeeded;
}

static void assert_succeeds(hl_run *run, hl_run_status *status)
{
    if (!finish(run, status))
        fail_msg("%s", error.text);
    assert_int_equal(status->realtime.missed_deadlines + status->realtime.overflows, 0);
}

static void summarize_demo(char *text, size_t size)
{
    hl_run_status status;
    assert_succeeds(start(HL_RUN_DEMO), &status);
    const hl_transmission_summary *first = &status.link.downlink.schemes[0].transmissions[0];
    assert_true(first->acked > 0 && first->nacked > 0);
    (void)snprintf(text, size, "%a %a %a %d %d %d %d", status.air_time_s, first->sinr_db,
                   status.link.carrier_offset_hz, (int)first->acked, (int)first->nacked,
                   (int)status.link.uplink.delivered_bits, (int)status.realtime.deadlines);
}

static void a_demo_depends_on_its_seed_and_not_on_its_threads(void **state)
{
    (void)state;
    send_a_file();
    config.channel.spec = (hl_channel_spec){.kind = HL_CHANNEL_VEH_A, .speed_kmh = 30};
    config.channel.snr_db = 6;
    config.channel.clock_error_ppm = 20;
    char first[256], again[256];
    summarize_demo(first, sizeof first);
    for (config.radio.workers = 1; config.radio.workers <= 2; config.radio.workers++) {
        summarize_demo(again, sizeof again);
        assert_string_equal(again, first);
    }
    config.seed++;
    summarize_demo(again, sizeof again);
    assert_string_not_equal(again, first);
}

static void the_channel_options_and_the_duration_take_effect(void **state)
{
    (void)state;
    config.duration_s = 0.5;
    config.channel.snr_db = 21;
    config.channel.clock_error_ppm = 10;
    config.channel.spec.kind = HL_CHANNEL_MATRIX;
    assert_true(hl_channel_matrix_parse("-0.3-0.4j", &config.channel.spec.matrix, &error));
    hl_run_status status;
    assert_succeeds(start(HL_RUN_DEMO), &status);
    assert_near(status.air_time_s, 0.5, 1e-9);
    assert_int_equal(status.realtime.frames, 2 * lround(500 / status.link.frame_ms));
    assert_near(status.link.snr_db, 21 - 6, 1.5);
    assert_near(fabs(status.link.carrier_offset_hz), 10e-6 * 2.5e9, 100);
    assert_true(status.virtual_radio && status.clock == HL_CLOCK_LOCKSTEP);
}

static void a_loopback_carries_a_file_over_one_radio_or_two(void **state)
{
    (void)state;
    send_a_file();
    hl_run_status status;
    strcpy(config.radio.device, "driver=harqsim");
    assert_succeeds(start(HL_RUN_LOOPBACK), &status);
    assert_int_equal(status.traffic.receiving.state, HL_TRANSFER_DONE);

    config.radio.device[0] = '\0';
    strcpy(config.radio.tx_device, "driver=harqsim,ppm=-10");
    strcpy(config.radio.rx_device, "driver=harqsim,ppm=10");
    assert_succeeds(start(HL_RUN_LOOPBACK), &status);
    assert_int_equal(status.traffic.receiving.state, HL_TRANSFER_DONE);
    assert_near(fabs(status.link.carrier_offset_hz), 20e-6 * 2.5e9, 100);
}

static void both_ends_find_a_long_lead_with_and_without_reports(void **state)
{
    (void)state;
    send_a_file();
    for (int reports = 0; reports < 2; reports++) {
        (void)snprintf(config.radio.device, HL_TEXT_SIZE, "driver=harqsim,lead=4,late_reports=%d",
                       reports);
        hl_run_status status;
        if (!finish(start(HL_RUN_DEMO), &status))
            fail_msg("%s", error.text);
        assert_int_equal(status.realtime.late_bursts > 0, reports);
    }
}

static void a_link_that_runs_out_of_time_tells_the_other_end(void **state)
{
    (void)state;
    (void)snprintf(config.radio.device, HL_TEXT_SIZE, "driver=harqsim,air=test-%d", (int)getpid());
    config.role = HL_ROLE_STATION;
    strcpy(config.receive_path, "/dev/null");
    hl_run *station = start(HL_RUN_LINK);
    config.role = HL_ROLE_BASE;
    config.receive_path[0] = '\0';
    strcpy(config.send_path, "/dev/zero");
    config.duration_s = 0.2;
    hl_run_status status;
    assert_false(finish(start(HL_RUN_LINK), &status));
    assert_true(status.traffic.sending.done_bytes > 0);
    assert_false(finish(station, &status));
    assert_between(status.air_time_s, 0.2, config.timeout_s / 10);
}

static void a_lockstep_link_does_not_wait_for_ever(void **state)
{
    (void)state;
    (void)snprintf(config.radio.device, HL_TEXT_SIZE, "driver=harqsim,air=solo-%d", (int)getpid());
    config.timeout_s = 0.2;
    hl_run_status status;
    assert_false(finish(start(HL_RUN_LINK), &status));
    assert_non_null(strstr(error.text, "another node"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_demo_depends_on_its_seed_and_not_on_its_threads, set_up),
        cmocka_unit_test_setup(the_channel_options_and_the_duration_take_effect, set_up),
        cmocka_unit_test_setup(a_loopback_carries_a_file_over_one_radio_or_two, set_up),
        cmocka_unit_test_setup(both_ends_find_a_long_lead_with_and_without_reports, set_up),
        cmocka_unit_test_setup(a_link_that_runs_out_of_time_tells_the_other_end, set_up),
        cmocka_unit_test_setup(a_lockstep_link_does_not_wait_for_ever, set_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
