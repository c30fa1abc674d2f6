#include "tests/modem/config/requests.h"

static const hl_command_syntax SWEEP = {.name = "sweep", .tag = HL_FOR_SWEEP};
static const hl_command_syntax REPLAY = {.name = "replay", .tag = HL_FOR_REPLAY, .operand = "FILE"};
static const hl_command_syntax *const LOOPBACK = &ui_loopback_command.syntax;

// clang-format off
static const char *const EVERY_LINK_FLAG[] = {
    "--profile", "2.5", "--prefix", "1/4", "--antennas", "4x3", "--streams", "2",
    "--mcs", "64qam-5/6", "--block-bits", "480", "--allocation", "localized", "--frame-ms", "2.5",
    "--uplink-share", "25%", "--network-id", "77", "--scheme", "chase,stc+core",
    "--receiver", "zf", "--max-tx", "6", "--bundle", "2", "--always-retransmit",
    "--iterations", "5", "--patterns", "1 2, -2* 1*", "--codebook", "LTE", "--ici-cancel",
    "--feedback-loss", "0.1", "--feedback-error=0.02", "--role", "station",
    "--device", "driver=Lime,serial=A1", "--frequency", "433.920001M", "--tx-gain", "-3.5",
    "--rx-gain=-7", "--tx-antenna", "TX/RX", "--rx-antenna", "LNAW", "--lead-ms", "3",
    "--channel", "ped-b", "--snr", "-2", "--speed", "120", "--correlation", "high",
    "--ppm", "-20", "--delay-us", "1.5", "--clock", "lockstep", "--send", "-",
    "--receive", " \"odd\" # name; é ", "--duration", "2 min", "--timeout", "500ms",
    "--seed", "9223372036854775807", "--workers", "3", "--isa", "c", "--json", NULL};
// clang-format on

static void air_flags_reach_their_fields(void **state)
{
    (void)state;
    hl_air_config air = accepted(parse(LINK, EVERY_LINK_FLAG)).air;
    assert_true(air.profile_mhz == 2.5 && air.prefix_divisor == 4 && air.streams == 2);
    assert_true(air.base_antennas == 4 && air.station_antennas == 3 && air.block_bits == 480);
    assert_true(air.spread == HL_SPREAD_LOCALIZED && air.frame_ms == 2.5 && air.bundle == 2);
    assert_true(air.uplink_share == 0.25 && air.network_id == 77 && air.max_transmissions == 6);
    assert_true(air.always_retransmit && air.ici_cancel && air.max_iterations == 5);
    assert_true(air.feedback_loss == 0.1 && air.feedback_error == 0.02);
    assert_string_equal(hl_air_format(&air, "mcs", (char[HL_TEXT_SIZE]){0}), "64qam-5/6");
    assert_string_equal(hl_air_format(&air, "scheme", (char[HL_TEXT_SIZE]){0}), "chase,stc+core");
    assert_string_equal(hl_air_format(&air, "receiver", (char[HL_TEXT_SIZE]){0}), "zf");
    assert_string_equal(hl_air_format(&air, "patterns", (char[HL_TEXT_SIZE]){0}), "1 2, -2* 1*");
    assert_string_equal(air.codebook, "lte");
}

static void other_flags_reach_their_fields(void **state)
{
    (void)state;
    hl_config config = accepted(parse(LINK, EVERY_LINK_FLAG));
    const hl_radio_config *radio = &config.radio;
    assert_true(radio->frequency_hz == 433920001 && radio->lead_ms == 3 && radio->workers == 3);
    assert_true(radio->controls.tx.gain.overall_db == -3.5 &&
                radio->controls.rx.gain.overall_db == -7);
    assert_string_equal(radio->device, "driver=Lime,serial=A1");
    assert_string_equal(radio->controls.tx.antenna, "TX/RX");
    assert_string_equal(radio->controls.rx.antenna, "LNAW");
    const hl_channel_config *channel = &config.channel;
    assert_true(channel->spec.kind == HL_CHANNEL_PED_B && channel->spec.speed_kmh == 120);
    assert_true(channel->spec.correlation == HL_CORRELATION_HIGH && channel->snr_db == -2);
    assert_true(channel->clock_error_ppm == -20 && channel->delay_us == 1.5);
    assert_true(channel->clock == HL_CLOCK_LOCKSTEP && channel->clock_given);
    assert_true(channel->kind_given && channel->correlation_given && channel->speed_given);
    assert_true(channel->snr_given && channel->clock_error_given && channel->delay_given);
    assert_true(config.role == HL_ROLE_STATION && config.isa == HL_ISA_C && config.json);
    assert_true(config.duration_s == 120 && config.timeout_s == 0.5 && config.seed == INT64_MAX);
    assert_string_equal(config.send_path, "-");

    config = accepted(parse(LOOPBACK, ARGUMENTS("--tx-device", "a=1", "--rx-device=b=2")));
    assert_string_equal(config.radio.tx_device, "a=1");
    assert_string_equal(config.radio.rx_device, "b=2");
    assert_true(config.role == HL_ROLE_LOOPBACK && !config.channel.snr_given);
}

static void assert_printed_config_repeats(const hl_command_syntax *command,
                                          const char *const *arguments)
{
    outcome first = parse(command, arguments);
    hl_config expected = accepted(first);
    char printed[8192] = "";
    FILE *out = fmemopen(printed, sizeof printed, "w");
    hl_request_print(&first.request, out);
    assert_int_equal(fclose(out), 0);
    hl_config again = accepted(parse_text(command, printed));
    assert_same_config(&again, &expected, printed);
}

static void printed_config_repeats_the_run(void **state)
{
    (void)state;
    assert_printed_config_repeats(LINK, EVERY_LINK_FLAG);
    assert_printed_config_repeats(LINK, ARGUMENTS("--role", "base"));
    assert_printed_config_repeats(DEMO, ARGUMENTS("--antennas", "1x2", "--snr=0.1234567890123456"));
    assert_printed_config_repeats(DEMO, ARGUMENTS("--channel=matrix:[0.33333334-1e-7j 2; -3j 4]"));
    assert_printed_config_repeats(&SWEEP, ARGUMENTS("--snr", "-2:7:0.5", "--csi", "ideal"));
}

static void flags_win_over_files_wherever_they_stand(void **state)
{
    (void)state;
    static const char text[] = "snr = 1\nspeed = 2\njson = yes\nrole = base\n";
    memory_file first = memory_file_of(text, strlen(text));
    memory_file second = memory_file_of("speed = 7", 9);
    outcome result = parse(DEMO, ARGUMENTS("--snr", "5", "--no-json", "--config", first.path,
                                           "--config", second.path));
    hl_config config = accepted(result);
    assert_true(config.channel.snr_db == 5 && config.channel.spec.speed_kmh == 7 && !config.json);
    assert_string_equal(result.request.unused_keys, "role");
}

static void demo_has_defaults_of_its_own(void **state)
{
    (void)state;
    hl_config config = accepted(parse(DEMO, ARGUMENTS("--json")));
    assert_true(config.air.base_antennas == 2 && config.channel.spec.kind == HL_CHANNEL_VEH_A);
    assert_string_equal(hl_air_format(&config.air, "scheme", (char[HL_TEXT_SIZE]){0}), "stc");
    config = accepted(parse(DEMO, ARGUMENTS("--antennas", "2x1")));
    assert_string_equal(hl_air_format(&config.air, "scheme", (char[HL_TEXT_SIZE]){0}), "chase");
    config = accepted(parse_text(DEMO, "streams = 1"));
    assert_string_equal(hl_air_format(&config.air, "scheme", (char[HL_TEXT_SIZE]){0}), "chase");
    config = accepted(parse(DEMO, ARGUMENTS("--antennas", "1x1", "--scheme", "stc")));
    assert_string_equal(hl_air_format(&config.air, "scheme", (char[HL_TEXT_SIZE]){0}), "stc");
}

static void sweep_takes_a_range(void **state)
{
    (void)state;
    hl_sweep_config sweep = accepted(parse(&SWEEP, ARGUMENTS("--snr", "-4:-1:0.5", "--gap-ms", "2",
                                                             "--csi", "ideal", "--blocks", "1e4")))
                                .sweep;
    assert_true(sweep.snr.from_db == -4 && sweep.snr.to_db == -1 && sweep.snr.step_db == 0.5);
    assert_true(sweep.gap_ms == 2 && sweep.csi == HL_CSI_IDEAL && sweep.blocks == 10000);
    sweep = accepted(parse(&SWEEP, ARGUMENTS("--snr", "3"))).sweep;
    assert_true(sweep.snr.from_db == 3 && sweep.snr.to_db == 3 && sweep.snr.step_db > 0);
    sweep = accepted(parse(&SWEEP, ARGUMENTS("--snr", "-1.3:-1.1:0.2"))).sweep;
    assert_true(sweep.snr.step_db == 0.2);
    static const char *const bad[] = {"5:1:1", "0:5:0", "0:2:20", "0:5:1:1"};
    for (int i = 0; i < HL_COUNT(bad); i++)
        assert_refused(parse(&SWEEP, ARGUMENTS("--snr", bad[i])), "FROM:TO:STEP");
    assert_refused(parse(&SWEEP, ARGUMENTS("--snr", "0:50:1e-9")), "larger step");
    assert_refused(parse(&SWEEP, ARGUMENTS("--blocks", "1.000")), "whole number");
}

static void an_operand_is_taken_once(void **state)
{
    (void)state;
    assert_string_equal(parse(&REPLAY, ARGUMENTS("--json", "--", "-x")).request.operand, "-x");
    assert_refused(parse(&REPLAY, ARGUMENTS("--json")), "replay FILE");
    assert_refused(parse(&REPLAY, ARGUMENTS("a", "b")), "'b' belongs to no option");
}

static void bad_usage_names_the_cause_and_the_mend(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"--shceme", "stc", "did you mean --scheme?"},
        {"--freq", "1G", "did you mean --frequency?"},
        {"--zzz", "1", "'harqlink demo --help'"},
        {"--scheme", "chase,chace", "no scheme 'chace'; did you mean chase?"},
        {"--role", "base", "demo takes no --role"},
        {"--snr", "--json", "--snr needs a value"},
        {"--snr", "0:10:1", "--snr: '0:10:1' is not a number"},
        {"--snr", "nan", "not a number"},
        {"--snr", "1e999", "too large"},
        {"--snr", "3 ms", "not a number"},
        {"--snr", "", "empty"},
        {"--frequency", "2450", "100k to 100G"},
        {"--max-tx", "9", "1 to 8"},
        {"--max-tx", "2.5", "whole number"},
        {"--antennas", "5x1", "1x1 to 4x4"},
        {"--antennas", "2x22", "1x1 to 4x4"},
        {"--profile", "7", "1.25, 2.5, 5, 10 or 20"},
        {"--clock", "fast", "wall or lockstep"},
        {"--channel", "matrix", "matrix:FILE"},
        {"--channel", "matrix:/no/such/file", "cannot open /no/such/file"},
        {"--seed", "-1", "from 0"},
        {"--seed", "9223372036854775808", "from 0"},
        {"--json", "yes", "belongs to no option"},
        {"--config", "/", "cannot read /"},
    };
    for (int i = 0; i < HL_COUNT(cases); i++)
        assert_refused(parse(DEMO, ARGUMENTS(cases[i][0], cases[i][1])), cases[i][2]);
    assert_refused(parse(LINK, ARGUMENTS("--json")), "--role base or station");
    assert_true(parse(LINK, ARGUMENTS("--zzz", "-h")).request.wants_help);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(air_flags_reach_their_fields),
        cmocka_unit_test(other_flags_reach_their_fields),
        cmocka_unit_test(printed_config_repeats_the_run),
        cmocka_unit_test(flags_win_over_files_wherever_they_stand),
        cmocka_unit_test(demo_has_defaults_of_its_own),
        cmocka_unit_test(sweep_takes_a_range),
        cmocka_unit_test(an_operand_is_taken_once),
        cmocka_unit_test(bad_usage_names_the_cause_and_the_mend),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
