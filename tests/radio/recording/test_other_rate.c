/* A capture as an RTL-SDR would give it: 8 bits at 2.4 MS/s, here from liquid-dsp's resampler. */
#include "modem/config/table.h"
#include "modem/lab/replay/replay.h"
#include "radio/host.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <liquid/liquid.h>
#include <string.h>

enum { UP = 12, DOWN = 7 }; /* 2.4 MS/s over 1.4 */

static hl_request request;

static void set_path(char field[HL_TEXT_SIZE], const char *path)
{
    (void)snprintf(field, HL_TEXT_SIZE, "%s", path);
}

static void record_a_transfer(void)
{
    static hl_config config;
    static hl_run_status status;
    hl_config_defaults(&config);
    config.air.profile_mhz = 1.25;
    config.channel = (hl_channel_config){.clock = HL_CLOCK_LOCKSTEP, .clock_given = true};
    strcpy(config.radio.device, "driver=harqsim");
    assert_true(hl_air_set(&config.air, "mcs", "16qam-3/4", NULL));
    set_path(config.send_path, scratch_random_file("sent", 5000));
    set_path(config.record_path, scratch_path("capture"));
    hl_run *run = hl_run_start(HL_RUN_LOOPBACK, &config, NULL);
    assert_non_null(run);
    for (; !status.ended; hl_sleep_s(0.01))
        hl_run_get_status(run, &status);
    assert_true(hl_run_stop(run, NULL, NULL));
    hl_run_destroy(run);
}

/* The virtual radio's noise lies 30 dB below its signal; the converter's steps add to it. */
static double expected_snr_db(void)
{
    const double radio_noise = hl_db_to_power(-49.3); /* between bursts, relative to full scale */
    /* liquid-dsp's resampler keeps energy, so the wider band thins signal and step noise alike. */
    const double step_noise = 2 * pow(1.0 / 128, 2) / 12;
    return 30 - hl_power_to_db(1 + step_noise / radio_noise);
}

static void convert(const char *from_path, const char *to_path)
{
    FILE *from = fopen(from_path, "rb"), *to = fopen(to_path, "wb");
    assert_true(from && to);
    rresamp_crcf resampler = rresamp_crcf_create_kaiser(UP, DOWN, 20, 0.5F, 60);
    float complex in[DOWN], out[UP];
    while (fread(in, sizeof in, 1, from) == 1) {
        rresamp_crcf_execute(resampler, in, out);
        for (int i = 0; i < 2 * UP; i++) {
            float value = i % 2 ? cimagf(out[i / 2]) : crealf(out[i / 2]);
            (void)fputc(hl_clamp((int)floorf(128 * value + 128), 0, 255), to);
        }
    }
    rresamp_crcf_destroy(resampler);
    assert_true(fclose(from) == 0 && fclose(to) == 0);
}

static void a_capture_at_another_rate_gives_the_file(void **state)
{
    (void)state;
    static const hl_command_syntax REPLAY = {"replay", HL_FOR_REPLAY, .operand = "FILE"};
    static hl_run_status status;
    record_a_transfer();
    convert(scratch_path("capture.sigmf-data"), scratch_path("capture.cu8"));
    const char *arguments[] = {
        scratch_path("capture.cu8"), "--role=station", "--profile=1.25",
        "--sample-rate=2.4M",        "--receive",      scratch_path("received")};
    assert_true(hl_request_parse(&request, &REPLAY, HL_COUNT(arguments), arguments, NULL));
    hl_replay *replay = hl_replay_open(&request, NULL);
    assert_non_null(replay);
    while (hl_replay_step(replay))
        continue;
    assert_true(hl_replay_finish(replay, NULL));
    hl_replay_get_status(replay, &status);
    hl_replay_destroy(replay);
    assert_same_file(scratch_path("sent"), scratch_path("received"));
    assert_near(status.link.snr_db, expected_snr_db(), 0.7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_capture_at_another_rate_gives_the_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
