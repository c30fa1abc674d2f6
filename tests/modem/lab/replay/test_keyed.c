/* A keyed transfer between two nodes, and what replays of it give to those who have the key. */
#include "modem/lab/replay/replay.h"
#include "tests/modem/traffic/traffic_end.h"
#include "tests/support/cell.h"
#include "tests/support/scratch.h"
#include "radio/host.h"

#include <unistd.h>

enum {
    STEP_SAMPLES = 3500,
    SAMPLES = 200 * STEP_SAMPLES,
    ROOM_SAMPLES = SAMPLES + 20 * STEP_SAMPLES
};

static float complex tapes[2][ROOM_SAMPLES]; /* all that each role has sent */
static hl_error error;

static void set_path(char field[HL_TEXT_SIZE], const char *name)
{
    (void)snprintf(field, HL_TEXT_SIZE, "%s", *name ? scratch_path(name) : "");
}

static bool gives_the_file(const char *name, const char *role, const char *key_name)
{
    static const hl_command_syntax REPLAY = {"replay", HL_FOR_REPLAY, .operand = "FILE"};
    static hl_request request;
    (void)unlink(scratch_path("copy"));
    const char *arguments[] = {
        scratch_path(name),    "--role", role, "--receive", scratch_path("copy"), "--key-file",
        scratch_path(key_name)};
    assert_true(hl_request_parse(&request, &REPLAY, HL_COUNT(arguments) - (*key_name ? 0 : 2),
                                 arguments, NULL));
    hl_replay *replay = hl_replay_open(&request, NULL);
    assert_non_null(replay);
    while (hl_replay_step(replay))
        continue;
    bool good = hl_replay_finish(replay, &error);
    hl_replay_destroy(replay);
    if (good)
        assert_same_file(scratch_path("file"), scratch_path("copy"));
    return good;
}

static void exchange_the_file(void)
{
    hl_config config = test_config(1.25, 1, "chase", "16qam-1/2");
    hl_traffic *traffics[2];
    hl_node *nodes[2];
    for (hl_role role = HL_ROLE_BASE; role <= HL_ROLE_STATION; role++) {
        traffics[role] = create_traffic((hl_traffic_settings){.send_path = scratch_path("file"),
                                                              .discard_received = true,
                                                              .key_path = scratch_path("key"),
                                                              .encrypt = true,
                                                              .role = role,
                                                              .seed = 1 + role});
        nodes[role] = hl_node_create(&(hl_node_setup){.config = &config,
                                                      .role = role,
                                                      .frequency_hz = 1e9,
                                                      .session = 1 + role,
                                                      .traffics = &traffics[role]},
                                     NULL);
    }
    for (int64_t now = 0, start = 0; now < SAMPLES; now += STEP_SAMPLES)
        for (int role = 0; role < 2; role++) {
            hl_traffic_wait_for_io(traffics[role]);
            if (hl_node_next_burst(nodes[role], now + STEP_SAMPLES, &start) &&
                start < now + 2 * STEP_SAMPLES)
                (void)hl_node_build_burst(nodes[role], start,
                                          (float complex *[]){tapes[role] + start});
            hl_node_receive(nodes[role], (const float complex *[]){tapes[1 - role] + now},
                            STEP_SAMPLES, now, HL_EFFORT_FULL);
        }
    for (int role = 0; role < 2; role++) {
        assert_int_equal(status_of(traffics[role]).receiving.state, HL_TRANSFER_DONE);
        hl_node_destroy(nodes[role]);
        hl_traffic_destroy(traffics[role]);
    }
}

static void save_downlink_tape(const char *name)
{
    FILE *file = fopen(scratch_path(name), "wb");
    assert_true(fwrite(tapes[HL_ROLE_BASE], sizeof tapes[0], 1, file) == 1 && fclose(file) == 0);
}

static void a_bystander_needs_the_key_and_both_directions(void **state)
{
    (void)state;
    exchange_the_file();
    save_downlink_tape("down.cf32");
    for (int i = 0; i < ROOM_SAMPLES; i++)
        tapes[HL_ROLE_BASE][i] += tapes[HL_ROLE_STATION][i];
    save_downlink_tape("both.cf32");
    assert_true(gives_the_file("both.cf32", "station", "key"));
    assert_true(gives_the_file("both.cf32", "base", "key"));
    assert_false(gives_the_file("both.cf32", "station", ""));
    assert_contains(error.text, "has a key");
    assert_false(gives_the_file("both.cf32", "station", "other-key"));
    assert_contains(error.text, "another key");
    assert_false(gives_the_file("down.cf32", "station", "key"));
    assert_contains(error.text, "both ends' identities");
}

static void record(hl_run_kind kind, const char *key_name)
{
    static hl_config config;
    static hl_run_status status;
    config = test_config(1.25, 1, "chase", "16qam-1/2");
    config.channel =
        (hl_channel_config){.snr_db = 20, .clock = HL_CLOCK_LOCKSTEP, .clock_given = true};
    strcpy(config.radio.device, "driver=harqsim");
    set_path(config.send_path, "file");
    set_path(config.record_path, "own");
    set_path(config.network.key_path, key_name);
    hl_run *run = hl_run_start(kind, &config, NULL);
    assert_non_null(run);
    for (status.ended = false; !status.ended; hl_sleep_s(0.01))
        hl_run_get_status(run, &status);
    assert_true(hl_run_stop(run, NULL, NULL));
    hl_run_destroy(run);
}

static void a_nodes_own_recording_needs_only_the_key(void **state)
{
    (void)state;
    record(HL_RUN_DEMO, "key");
    assert_true(gives_the_file("own", "station", "key"));
    record(HL_RUN_LOOPBACK, "key");
    assert_true(gives_the_file("own", "station", "key"));
    record(HL_RUN_LOOPBACK, "");
    assert_false(gives_the_file("own", "station", "key"));
    assert_contains(error.text, "drop --key-file");
}

int main(void)
{
    scratch_random_file("file", 2000);
    scratch_random_file("key", 32);
    scratch_random_file("other-key", 33);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bystander_needs_the_key_and_both_directions),
        cmocka_unit_test(a_nodes_own_recording_needs_only_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
