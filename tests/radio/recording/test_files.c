#include "modem/lab/replay/capture/playback.h"
#include "radio/recording/writer.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static float complex first[HL_PLAYBACK_SAMPLES], second[HL_PLAYBACK_SAMPLES];
static float complex *const CHANNELS[] = {first, second};

static const char *put_file(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return path;
}

static void raw_formats_have_their_usual_scale_and_order(void **state)
{
    (void)state;
    static const struct {
        const char *name, *bytes;
        size_t size;
        float re, im;
    } CASES[] = {{"a.cf32", "\x00\x00\x00\x3f\x00\x00\x80\xbf.", 9, 0.5F, -1},
                 {"nan.cfile", "\x00\x00\xc0\x7f\x00\x00\x80\x7f.", 9, 0, 0},
                 {"a.cs16", "\x00\x40\x00\x80.", 5, 0.5F, -1},
                 {"a.CS8", "\x40\x80.", 3, 0.5F, -1},
                 {"a.cu8", "\xff\x00.", 3, 127.5F / 128, -127.5F / 128}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        hl_playback playback;
        int64_t time = 0;
        char text[200];
        assert_true(hl_playback_open(&playback,
                                     put_file(CASES[i].name, CASES[i].bytes, CASES[i].size),
                                     HL_SAMPLES_UNKNOWN, NULL));
        assert_int_equal(hl_playback_read(&playback, CHANNELS, &time, NULL), 1);
        assert_true(first[0] == hl_complex(CASES[i].re, CASES[i].im));
        assert_int_equal(hl_playback_read(&playback, CHANNELS, &time, NULL), 0);
        assert_true(hl_playback_was_cut(&playback, text, sizeof text));
        assert_contains(text, "middle of a sample");
        hl_playback_close(&playback);
    }
}

static void another_programs_recording_is_read_with_its_gaps(void **state)
{
    (void)state;
    static const char META[] =
        "{\"global\": {\"core:datatype\": \"ci8\", \"core:version\": \"1.0.0\", \"core:offset\": "
        "10,"
        "\"core:num_channels\": 2, \"core:sample_rate\": 2e6, \"core:dataset\": \"other.bin\"},"
        "\"captures\": [{\"core:sample_start\": 10, \"core:frequency\": 915000000},"
        "{\"core:sample_start\": 12, \"core:global_index\": 500}], \"annotations\": []}";
    put_file("other.bin", "\1\2\3\4\5\6\7\10\11\12\13\14", 12);
    hl_playback playback;
    int64_t time = 0;
    char text[200];
    assert_true(hl_playback_open(&playback, put_file("foreign.sigmf-meta", META, strlen(META)),
                                 HL_SAMPLES_UNKNOWN, NULL));
    assert_true(playback.metadata.sample_rate_hz == 2e6 && playback.metadata.frequency_hz == 915e6);
    assert_int_equal(hl_playback_read(&playback, CHANNELS, &time, NULL), 2);
    assert_true(time == 10 && second[1] == hl_complex(7, 8) / 128);
    assert_int_equal(hl_playback_read(&playback, CHANNELS, &time, NULL), 1);
    assert_true(time == 500 && first[0] == hl_complex(9, 10) / 128);
    assert_false(hl_playback_was_cut(&playback, text, sizeof text));
    hl_playback_close(&playback);
}

#define WITH(global, rest) "{\"global\": {\"core:datatype\": \"cu8\"" global "}" rest "}"

static void bad_metadata_is_refused_by_name(void **state)
{
    (void)state;
    static const char *const CASES[][2] = {
        {"{\"global\": ", "not JSON"},
        {"[]", "global"},
        {"{\"global\": {\"core:datatype\": \"rf32_le\"}}", "rf32_le"},
        {WITH(", \"core:num_channels\": 5", ""), "num_channels"},
        {WITH(", \"core:num_channels\": 1.5", ""), "whole"},
        {WITH(", \"core:sample_rate\": \"fast\"", ""), "sample_rate"},
        {WITH(", \"core:dataset\": \"../other\"", ""), "beside"},
        {WITH(", \"harqlink:options\": {\"profile\": 10}", ""), "short strings"},
        {WITH(", \"core:extensions\": [{\"name\": \"harqlink\", \"version\": \"2.0.0\"}]", ""),
         "2.0.0"},
        {WITH(", \"core:extensions\": [{\"name\": \"x\", \"optional\": false}]", ""), "'x'"},
        {WITH("", ", \"captures\": [{\"core:sample_start\": 9}, {\"core:sample_start\": 8}]"),
         "in order"},
        {WITH("", ", \"captures\": [{\"core:sample_start\": 1e30}]"), "sample_start"},
        {WITH("", ", \"captures\": [{\"core:sample_start\": 0, \"core:header_bytes\": -4}]"),
         "header_bytes"}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        hl_metadata metadata;
        hl_error error = {0};
        assert_false(hl_metadata_parse(&metadata, CASES[i][0], strlen(CASES[i][0]), &error));
        assert_contains(error.text, CASES[i][1]);
        hl_metadata_release(&metadata);
    }
}

/* The disk is a pipe that is not read until the recording has given up. */
static void a_slow_disk_ends_the_recording_and_holds_nothing_up(void **state)
{
    (void)state;
    static hl_notices notices;
    hl_notices_init(&notices);
    assert_int_equal(mkfifo(scratch_path("slow.sigmf-data"), 0600), 0);
    int disk = open(scratch_path("slow.sigmf-data"), O_RDONLY | O_NONBLOCK);
    hl_recording *recording = hl_recording_open(
        &(hl_recording_settings){.path = scratch_path("slow"),
                                 .metadata = {.channels = 2, .sample_rate_hz = 1e6},
                                 .notices = &notices},
        NULL);
    assert_non_null(recording);
    for (int64_t block = 0; block < 1000; block++)
        hl_recording_add(recording, (const float complex *const *)CHANNELS, HL_PLAYBACK_SAMPLES,
                         block * HL_PLAYBACK_SAMPLES);
    char text[HL_NOTICE_SIZE];
    assert_true(hl_notices_take(&notices, text, sizeof text));
    assert_contains(text, "too slow");

    /* What was queued still arrives: the least queue, of four slots. */
    ssize_t left = (ssize_t)sizeof(float complex) * 4 * HL_MAX_STORED_SAMPLES;
    assert_int_equal(fcntl(disk, F_SETFL, 0), 0);
    while (left > 0)
        left -= read(disk, first, sizeof first);
    hl_error error;
    assert_false(hl_recording_close(recording, &error));
    assert_contains(error.text, "cut short after 0.07 s: the disk is too slow");
    assert_int_equal(read(disk, first, sizeof first), 0);
    close(disk);
    hl_notices_release(&notices);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(raw_formats_have_their_usual_scale_and_order),
        cmocka_unit_test(another_programs_recording_is_read_with_its_gaps),
        cmocka_unit_test(bad_metadata_is_refused_by_name),
        cmocka_unit_test(a_slow_disk_ends_the_recording_and_holds_nothing_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
