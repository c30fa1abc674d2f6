#include "modem/link/run.h"
#include "radio/host.h"
#include "tests/support/check.h"

#include <string.h>

static double snr_after(hl_run *run, uint64_t bursts)
{
    static hl_run_status status;
    hl_run_get_status(run, &status);
    for (uint64_t until = status.link.bursts_heard + bursts; status.link.bursts_heard < until;) {
        assert_false(status.ended);
        hl_sleep_s(0.002);
        hl_run_get_status(run, &status);
    }
    assert_true(status.emulated_channel && status.emulated_antennas);
    return status.link.snr_db;
}

static void the_snr_of_a_running_loopback_can_be_changed(void **state)
{
    (void)state;
    static hl_config config;
    hl_config_defaults(&config);
    config.air.profile_mhz = 1.25;
    config.channel = (hl_channel_config){.snr_db = 20,
                                         .snr_given = true,
                                         .emulate_antennas = true,
                                         .clock = HL_CLOCK_LOCKSTEP,
                                         .clock_given = true};
    strcpy(config.radio.device, "driver=harqsim");
    hl_run *run = hl_run_start(HL_RUN_LOOPBACK, &config, NULL);
    assert_non_null(run);
    assert_near(snr_after(run, 20), 20, 0.7);
    assert_true(hl_run_set_channel(run, HL_KNOB_SNR_DB, 8, NULL));
    assert_false(hl_run_set_channel(run, HL_KNOB_SPEED_KMH, -1, NULL));
    assert_near(snr_after(run, 60), 8, 0.7);
    hl_run_destroy(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_snr_of_a_running_loopback_can_be_changed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
