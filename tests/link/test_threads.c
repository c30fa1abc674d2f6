/* Whole runs, watched and steered from another thread as the dashboard does. For ThreadSanitizer.
 */
#include <stdio.h>

#include "modem/config/table.h"
#include "modem/link/run.h"
#include "radio/host.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static hl_config fading_config(hl_clock_kind clock)
{
    hl_config config = test_config(2.5, 2, "stc", "16qam-1/2");
    config.channel.spec.kind = HL_CHANNEL_VEH_A;
    config.channel.snr_db = 9;
    config.channel.clock_error_ppm = 20;
    config.channel.clock = clock;
    return config;
}

static void steer(hl_run *run, hl_config config, int step)
{
    static hl_scope scope;
    static hl_block_event events[256];
    uint64_t lost = 0;
    hl_run_get_scope(run, &scope);
    hl_run_measure_spectrum(run, &(hl_spectrum){0});
    (void)hl_run_take_events(run, events, HL_COUNT(events), &lost);
    if (step % 8 != 0)
        return;
    assert_true(hl_air_set(&config.air, "scheme", step % 16 ? "chase,ir" : "auto", NULL));
    assert_true(hl_air_set(&config.air, "receiver", step % 16 ? "zf" : "mmse", NULL));
    assert_true(hl_run_change(run, &config.air, NULL));
    assert_true(hl_run_set_channel(run, HL_KNOB_SNR_DB, 9 + step % 3, NULL));
    if (step == 8)
        hl_run_reset_statistics(run);
}

static hl_run_status run_steered(const hl_config *config)
{
    hl_error error = {0};
    hl_run *run = hl_run_start(HL_RUN_DEMO, config, &error);
    assert_string_equal(error.text, "");
    hl_run_status status = {0};
    for (int step = 0; !status.ended; step++) {
        steer(run, *config, step);
        hl_sleep_s(0.01);
        hl_run_get_status(run, &status);
    }
    (void)hl_run_stop(run, &status, &error);
    hl_run_destroy(run);
    assert_string_equal(error.text, "");
    return status;
}

static void two_stations_get_their_file_in_lockstep(void **state)
{
    (void)state;
    hl_config config = fading_config(HL_CLOCK_LOCKSTEP);
    config.air.stations = 2;
    (void)snprintf(config.send_path, sizeof config.send_path, "%s",
                   scratch_random_file("sent", 20000));
    (void)snprintf(config.receive_path, sizeof config.receive_path, "%s", scratch_path("received"));
    hl_run_status status = run_steered(&config);
    assert_int_equal(status.link.station_count, 2);
    assert_same_file(scratch_path("sent"), scratch_path("received.1"));
    assert_same_file(scratch_path("sent"), scratch_path("received.2"));
}

/* However far behind the machine falls, the run ends in time and delivers nothing wrong. */
static void a_wall_clock_run_ends_by_its_duration(void **state)
{
    (void)state;
    hl_config config = fading_config(HL_CLOCK_WALL);
    config.duration_s = 0.5;
    hl_run_status status = run_steered(&config);
    assert_between(status.air_time_s, 0.5, INFINITY);
    assert_int_equal(status.link.downlink.corrupt_blocks + status.link.uplink.corrupt_blocks, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_stations_get_their_file_in_lockstep),
        cmocka_unit_test(a_wall_clock_run_ends_by_its_duration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
