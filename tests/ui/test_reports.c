/* What the views make of a status that is known here. */
#include "tests/support/check.h"
#include "ui/commands/commands.h"
#include "ui/status/history.h"
#include "ui/status/events.h"
#include "ui/status/summary.h"

#include <stdlib.h>
#include <string.h>

static void text_cannot_command_the_terminal(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"a\x1b[2Jb\x7f\r", "a?[2Jb??"},
        {"two\nlines\tapart", "two lines apart"},
        {"\xc2\x9b[0m \x9b", "?[0m ?"},
        {"\xff \xc0\xaf \xed\xa0\x80 \xf4\x90\x80\x80 \xe2\x82", "? ? ? ? ??"},
        {"\u00e9 \u65e5 \U0001f4e1", "\u00e9 \u65e5 \U0001f4e1"},
    };
    for (int i = 0; i < HL_COUNT(cases); i++) {
        char text[64];
        (void)snprintf(text, sizeof text, "%s", cases[i][0]);
        hl_sanitize(text);
        assert_string_equal(text, cases[i][1]);
    }
    char reversing[] = {'a', '\xe2', '\x80', '\xae', 'b', 0};
    hl_sanitize(reversing);
    assert_string_equal(reversing, "a?b");
}

#define assert_word(word, expected) assert_int_equal(strcmp((word).text, expected), 0)

static void figures_keep_to_their_columns(void **state)
{
    (void)state;
    for (uint64_t count = 1; count < UINT64_MAX / 2; count += count / 1000 + 1)
        assert_in_range(strlen(ui_count(count).text), 1, 5);
    assert_word(ui_count(99999), "99999");
    assert_word(ui_count(999999), "1M");
    assert_word(ui_count(1234567), "1.23M");
    assert_word(ui_signed(-0.04, 1), "+0.0");
    assert_word(ui_fixed(-INFINITY, 1), "-");
    assert_word(ui_scaled(2.437e9, "Hz"), "2.437 GHz");
    assert_int_equal(ui_wrap_length("one two three", 7), 7);
    assert_int_equal(ui_wrap_length("\u00e9\u00e9\u00e9", 2), 4);
}

static hl_run_status known_status(void)
{
    const hl_scheme_summary scheme = {
        .name = "stc",
        .streams = 2,
        .transmission_count = 1,
        .blocks = 10,
        .delivered = 9,
        .transmissions = {{10, 6, 3, 1, 4.5, 4.25, NAN, {4, 5}, {3.5, INFINITY}}}};
    return (hl_run_status){
        .air_time_s = 2,
        .link = {.resyncs = 5,
                 .downlink = {true, 3000000, 1, 1, {scheme}},
                 .uplink = {false, 1000000, 2, 1, {scheme}}},
        .realtime = {.frames = 400, .missed_deadlines = 2, .overflows = 3, .late_bursts = 4},
        .traffic = {.receiving = {HL_TRANSFER_FAILED, 7, -1, 0}}};
}

/* `expected` is JSON with ' for ". Keys that it lacks are not compared. */
static void assert_json_has(const json_t *object, const char *expected)
{
    char *text = strdup(expected);
    for (char *at = text; (at = strchr(at, '\''));)
        *at = '"';
    json_t *wanted = json_loads(text, 0, NULL);
    free(text);
    assert_non_null(wanted);
    for (void *at = json_object_iter(wanted); at; at = json_object_iter_next(wanted, at))
        if (!json_equal(json_object_iter_value(at),
                        json_object_get(object, json_object_iter_key(at))))
            fail_msg("%s differs", json_object_iter_key(at));
    json_decref(wanted);
}

static void json_follows_the_contract(void **state)
{
    (void)state;
    hl_request request;
    assert_true(hl_request_init(&request, &ui_link_command.syntax, NULL));
    hl_run_status status = known_status();
    json_t *summary = hl_summary_json(&request, &status, &(hl_error){.text = "no \xff file"});
    assert_json_has(summary,
                    "{'schema': 1, 'goodput_mbps': 1.5, 'uplink_goodput_mbps': 0.5, 'seed': 1,"
                    " 'corrupt_blocks': 3, 'error': 'no ? file', 'sending': null,"
                    " 'receiving': {'state': 'failed', 'done_bytes': 7, 'total_bytes': null,"
                    "               'resent_bytes': 0, 'resumed_bytes': 0},"
                    " 'schemes': [{'scheme': 'stc', 'blocks': 10, 'delivered': 9,"
                    "   'transmissions': [{'n': 1, 'sent': 10, 'acked': 6, 'nacked': 3,"
                    "     'no_feedback': 1, 'sinr_db': 4.5, 'predicted_sinr_db': 4.25,"
                    "     'gain_db': null, 'stream_sinr_db': [4.0, 5.0],"
                    "     'predicted_stream_sinr_db': [3.5, null]}]}]}");
    assert_json_has(json_object_get(summary, "realtime"),
                    "{'frames': 400, 'missed_deadlines': 2, 'overflows': 3, 'late_bursts': 4,"
                    " 'resyncs': 5}");
    json_t *heard = NULL;
    assert_int_equal(json_unpack(summary, "{s[{s[o]}]}", "uplink", "transmissions", &heard), 0);
    assert_json_has(heard, "{'sent': 10, 'no_feedback': null}");
    json_decref(summary);
}

static void assert_flaws_shown(hl_impairments impairments, const char *json, const char *words)
{
    hl_request request;
    assert_true(hl_request_init(&request, &ui_link_command.syntax, NULL));
    hl_run_status status = known_status();
    status.link.impairments = impairments;
    json_t *summary = hl_summary_json(&request, &status, NULL);
    assert_json_has(json_object_get(summary, "link"), json);
    json_decref(summary);

    char text[4096] = "";
    FILE *out = fmemopen(text, sizeof text - 1, "w");
    assert_true(ui_print_summary(&request, &status, true, out, NULL));
    (void)fclose(out);
    assert_contains(text, words ? words : "Real time");
    assert_true(words || !strstr(text, "EVM"));
}

static void flaws_are_in_the_json_and_in_the_text_where_they_matter(void **state)
{
    (void)state;
    assert_flaws_shown(HL_UNKNOWN_IMPAIRMENTS,
                       "{'evm_percent': null, 'image_rejection_db': null, 'phase_noise_deg': null,"
                       " 'interference_share': null, 'iq_swapped': false, 'limited_by': null}",
                       NULL);
    hl_impairments flaws = {.evm_percent = 5.5,
                            .image_rejection_db = 31,
                            .phase_noise_deg = 2.5,
                            .interference_share = 0.125};
    assert_flaws_shown(flaws,
                       "{'evm_percent': 5.5, 'image_rejection_db': 31.0, 'phase_noise_deg': 2.5,"
                       " 'interference_share': 0.125, 'limited_by': 'noise'}",
                       NULL);
    flaws.iq_swapped = true;
    assert_flaws_shown(flaws, "{'iq_swapped': true}", "Signal     I and Q are exchanged");
    flaws.limit = HL_LIMIT_IMAGE;
    assert_flaws_shown(flaws, "{'limited_by': 'image'}", "The image limits the SINR. I and Q");
    flaws.iq_swapped = false;
    flaws.limit = HL_LIMIT_PHASE_NOISE;
    assert_flaws_shown(flaws, "{'limited_by': 'phase_noise'}", "Phase noise limits the SINR.");
    flaws.limit = HL_LIMIT_INTERFERENCE;
    assert_flaws_shown(flaws, "{'limited_by': 'interference'}",
                       "EVM 5.5%, image rejection 31 dB, phase noise 2.5 deg, interference 12.5%");
}

static void history_holds_rates_between_samples(void **state)
{
    (void)state;
    static ui_history history;
    hl_run_status status = known_status();
    ui_history_sample(&history, &status);
    status.air_time_s += 0.5;
    status.link.downlink.delivered_bits += 2000000;
    status.link.downlink.schemes[0].transmissions[0].sent += 8;
    status.link.downlink.schemes[0].transmissions[0].acked += 2;
    ui_history_sample(&history, &status);
    ui_history_sample(&history, &status);
    assert_true(isnan(ui_history_value(&history, UI_SERIES_DOWNLINK_MBPS, 0)));
    assert_near(ui_history_value(&history, UI_SERIES_DOWNLINK_MBPS, 1), 4, 1e-9);
    assert_near(ui_history_value(&history, UI_SERIES_FIRST_ACK_PERCENT, 1), 25, 1e-9);
    assert_near(ui_history_value(&history, UI_SERIES_DOWNLINK_MBPS, 2), 1.5, 1e-9);
    assert_true(isnan(ui_history_value(&history, UI_SERIES_DOWNLINK_MBPS, 3)));
}

static void rates_start_at_a_reset(void **state)
{
    (void)state;
    static ui_history history;
    hl_run_status status = known_status();
    ui_history_sample(&history, &status);
    status.air_time_s = 3;
    status.counted_from_s = 2.5;
    ui_history_sample(&history, &status);
    assert_near(ui_goodput_mbps(&status, UI_DOWNLINK), 6, 1e-9);
    assert_near(ui_history_value(&history, UI_SERIES_DOWNLINK_MBPS, 0), 6, 1e-9);
}

static void events_note_each_change_once(void **state)
{
    (void)state;
    static ui_events events;
    hl_run_status status = {.link = {.locked = true, .notice = "other profile"}};
    ui_events_watch(&events, &status);
    ui_events_watch(&events, &status);
    assert_int_equal(events.count, 2);
    status.link.resyncs++;
    ui_events_watch(&events, &status);
    assert_string_equal(ui_event_at(&events, 1)->text, "lock lost");
    for (int i = 0; i < UI_KEPT_EVENTS; i++)
        ui_events_add(&events, UI_EVENT_NOTICE, "\x1b%d", i);
    assert_string_equal(ui_event_at(&events, UI_KEPT_EVENTS - 1)->text, "?0");
    assert_null(ui_event_at(&events, UI_KEPT_EVENTS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_cannot_command_the_terminal),
        cmocka_unit_test(figures_keep_to_their_columns),
        cmocka_unit_test(json_follows_the_contract),
        cmocka_unit_test(flaws_are_in_the_json_and_in_the_text_where_they_matter),
        cmocka_unit_test(history_holds_rates_between_samples),
        cmocka_unit_test(rates_start_at_a_reset),
        cmocka_unit_test(events_note_each_change_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
