/* One recording, widened by an FFT, moved and spoiled: each replay must decode as the clean one. */
#include "modem/config/table.h"
#include "modem/lab/replay/replay.h"
#include "phy/ofdm/fft.h"
#include "radio/host.h"
#include "radio/notices.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <stdlib.h>
#include <string.h>

enum { CLEAN_SAMPLES = 7 << 14, WIDE_SAMPLES = 30 << 14 }; /* at 1.4 and at 6 MS/s */
#define WIDE_HZ 6e6

typedef struct {
    double delivered, sinr_db, offset_hz;
    char notices[4 * HL_NOTICE_SIZE];
} outcome;

static float complex signal[WIDE_SAMPLES], capture[2 * WIDE_SAMPLES];
static outcome clean;

/* The arguments end with NULL. */
static outcome replay(const char *const *arguments)
{
    static const hl_preset PRESETS[] = {{"role", "station"}, {NULL, NULL}};
    static const hl_command_syntax REPLAY = {"replay", HL_FOR_REPLAY, .operand = "FILE",
                                             .presets = PRESETS};
    static hl_request request;
    static hl_run_status status;
    int count = 0;
    while (arguments[count])
        count++;
    assert_true(hl_request_parse(&request, &REPLAY, count, arguments, NULL));
    hl_replay *run = hl_replay_open(&request, NULL);
    assert_non_null(run);
    while (hl_replay_step(run))
        continue;
    hl_replay_get_status(run, &status);
    const hl_scheme_summary *scheme = &status.link.downlink.schemes[0];
    outcome result = {(double)scheme->delivered, scheme->transmissions[0].sinr_db,
                      status.link.carrier_offset_hz, ""};
    for (char *end = result.notices;
         hl_replay_next_notice(run, end, sizeof result.notices - strlen(result.notices));)
        end += strlen(end);
    hl_replay_destroy(run);
    return result;
}

static const char *save(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_true(fwrite(bytes, size, 1, file) == 1 && fclose(file) == 0);
    return path;
}

static outcome replay_capture(int count, const char *option)
{
    const char *path = save("wide_434MHz_6Msps.cf32", capture, (size_t)count * sizeof *capture);
    return replay((const char *[]){path, option, NULL});
}

static void record(void)
{
    static hl_config config;
    static hl_run_status status;
    hl_config_defaults(&config);
    config.air.profile_mhz = 1.25;
    config.air.prefix_divisor = 4;
    config.duration_s = 0.1;
    config.channel = (hl_channel_config){.clock = HL_CLOCK_LOCKSTEP, .clock_given = true};
    strcpy(config.radio.device, "driver=harqsim,snr=22");
    assert_true(hl_air_set(&config.air, "mcs", "16qam-1/2", NULL));
    (void)snprintf(config.record_path, HL_TEXT_SIZE, "%s", scratch_path("live"));
    hl_run *run = hl_run_start(HL_RUN_LOOPBACK, &config, NULL);
    assert_non_null(run);
    for (; !status.ended; hl_sleep_s(0.01))
        hl_run_get_status(run, &status);
    assert_true(hl_run_stop(run, NULL, NULL));
    hl_run_destroy(run);
}

static int prepare(void **state)
{
    (void)state;
    record();
    hl_fft narrow, wide;
    assert_true(hl_fft_init(&narrow, CLEAN_SAMPLES));
    assert_true(hl_fft_init(&wide, WIDE_SAMPLES));
    FILE *file = fopen(scratch_path("live.sigmf-data"), "rb");
    assert_true(fread(narrow.in, sizeof *narrow.in, CLEAN_SAMPLES, file) == CLEAN_SAMPLES &&
                fclose(file) == 0);
    const char *path = save("clean.cf32", narrow.in, CLEAN_SAMPLES * sizeof *narrow.in);
    clean = replay((const char *[]){path, "--profile=1.25", "--prefix=1/4", NULL});
    assert_between(clean.delivered, 30, 1000);
    assert_string_equal(clean.notices, "");
    assert_true(replay((const char *[]){path, NULL}).sinr_db == clean.sinr_db);
    hl_fft_forward(&narrow);
    for (int bin = -CLEAN_SAMPLES / 2; bin < CLEAN_SAMPLES / 2; bin++)
        wide.in[(bin + WIDE_SAMPLES) % WIDE_SAMPLES] =
            narrow.out[(bin + CLEAN_SAMPLES) % CLEAN_SAMPLES] / CLEAN_SAMPLES;
    hl_fft_inverse(&wide);
    memcpy(signal, wide.out, sizeof signal);
    hl_fft_release(&narrow);
    hl_fft_release(&wide);
    return 0;
}

static void add_signal(int first, double offset_hz, float gain)
{
    for (int i = 0; i < WIDE_SAMPLES; i++)
        capture[first + i] += gain * signal[i] * hl_phasor(offset_hz / WIDE_HZ * i);
}

static void place_signal(int first, double offset_hz, float gain)
{
    memset(capture, 0, sizeof capture);
    add_signal(first, offset_hz, gain);
}

static void assert_as_clean(outcome found, double offset_hz, double most_loss_db)
{
    assert_near(found.delivered, clean.delivered, 0);
    assert_between(found.sinr_db, clean.sinr_db - most_loss_db, clean.sinr_db + 0.3);
    assert_near(found.offset_hz, clean.offset_hz + offset_hz, 100);
}

static void a_signal_is_found_anywhere_at_any_scale(void **state)
{
    (void)state;
    static const double CASES[][2] = {{0, 1}, {200e3, 2048}, {-500e3, 0x1p31}, {2.35e6, 1e-12}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        place_signal(0, CASES[i][0], (float)CASES[i][1]);
        capture[10] = 1e30F;
        assert_as_clean(replay_capture(WIDE_SAMPLES, NULL), CASES[i][0], 0.3);
    }
}

static void a_dc_spike_and_a_tone_hide_no_late_signal(void **state)
{
    (void)state;
    place_signal(WIDE_SAMPLES, 300e3, 1);
    for (int i = 0; i < 2 * WIDE_SAMPLES; i++)
        capture[i] += hl_complex(1, -1) + 2 * hl_phasor(-0.2 * i);
    assert_as_clean(replay_capture(2 * WIDE_SAMPLES, NULL), 300e3, 1);
}

static void the_link_nearest_the_centre_is_taken_from_beside_a_stronger_one(void **state)
{
    (void)state;
    place_signal(0, -400e3, 1);
    add_signal(0, 850e3, 2);
    outcome found = replay_capture(WIDE_SAMPLES, NULL);
    assert_as_clean(found, -400e3, 1);
    assert_contains(found.notices, "--frequency 434.850M");
    assert_as_clean(replay_capture(WIDE_SAMPLES, "--frequency=434.8M"), 850e3, 0.5);
}

static void the_signal_is_followed_when_the_recorder_retunes(void **state)
{
    (void)state;
    static const char META[] =
        "{\"global\": {\"core:datatype\": \"cf32_le\", \"core:sample_rate\": 6e6}, \"captures\": ["
        "{\"core:sample_start\": 0, \"core:frequency\": 434e6},"
        "{\"core:sample_start\": 240000, \"core:frequency\": 436e6}]}";
    place_signal(0, 1e6, 1);
    for (int i = 240000; i < WIDE_SAMPLES; i++)
        capture[i] *= hl_phasor(-2e6 / WIDE_HZ * i);
    save("retuned.sigmf-data", capture, WIDE_SAMPLES * sizeof *capture);
    assert_as_clean(replay((const char *[]){save("retuned.sigmf-meta", META, strlen(META)), NULL}),
                    1e6, 0.3);
}

static void another_network_is_named_as_such(void **state)
{
    (void)state;
    place_signal(0, 1e6, 1);
    outcome found = replay_capture(WIDE_SAMPLES, "--network-id=9");
    assert_near(found.delivered, 0, 0);
    assert_contains(found.notices, "preambles of the 1.25 MHz profile");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_signal_is_found_anywhere_at_any_scale),
        cmocka_unit_test(a_dc_spike_and_a_tone_hide_no_late_signal),
        cmocka_unit_test(the_link_nearest_the_centre_is_taken_from_beside_a_stronger_one),
        cmocka_unit_test(the_signal_is_followed_when_the_recorder_retunes),
        cmocka_unit_test(another_network_is_named_as_such),
    };
    return cmocka_run_group_tests(tests, prepare, NULL);
}
