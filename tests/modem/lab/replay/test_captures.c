/* Files as other programs save them, built here byte by byte. */
#include "modem/lab/replay/capture/file_name.h"
#include "modem/lab/replay/capture/playback.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <archive.h>
#include <archive_entry.h>
#include <string.h>
#include <unistd.h>

/* A literal's bytes and their number. */
#define BYTES(literal) literal, sizeof(literal) - 1

static float complex first[HL_PLAYBACK_SAMPLES], second[HL_PLAYBACK_SAMPLES];
static float complex *const CHANNELS[] = {first, second};
static hl_playback playback;
static hl_error error;

static const char *put_file(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return path;
}

static bool open_capture(const char *path)
{
    hl_playback_close(&playback);
    return hl_playback_open(&playback, path, HL_SAMPLES_UNKNOWN, &error);
}

static int read_samples(void)
{
    return hl_playback_read(&playback, CHANNELS, &(int64_t){0}, NULL);
}

static bool was_cut(void)
{
    return hl_playback_was_cut(&playback, error.text, sizeof error.text);
}

static void every_complex_type_of_sigmf_is_read_in_either_order(void **state)
{
    (void)state;
    static const struct {
        const char *type, *little;
        size_t size;
        double step; /* of an unsigned type, whose zero lies between two values */
    } CASES[] = {{"cf64", BYTES("\0\0\0\0\0\0\xe0\x3f\0\0\0\0\0\0\xf0\xbf"), 0},
                 {"cf32", BYTES("\0\0\0\x3f\0\0\x80\xbf"), 0},
                 {"ci32", BYTES("\0\0\0\x40\0\0\0\x80"), 0},
                 {"ci16", BYTES("\0\x40\0\x80"), 0},
                 {"ci8", BYTES("\x40\x80"), 0},
                 {"cu32", BYTES("\0\0\0\xc0\0\0\0\0"), 0x1p-31},
                 {"cu16", BYTES("\0\xc0\0\0"), 0x1p-15},
                 {"cu8", BYTES("\xc0\0"), 0x1p-7}};
    for (int i = 0; i < 2 * HL_COUNT(CASES); i++) {
        char meta[100], bytes[HL_MAX_SAMPLE_BYTES];
        size_t size = CASES[i / 2].size;
        for (size_t at = 0; at < size; at++)
            bytes[at] = CASES[i / 2].little[i % 2 ? at ^ (size / 2 - 1) : at];
        put_file("typed.sigmf-data", bytes, size);
        (void)snprintf(meta, sizeof meta, "{\"global\": {\"core:datatype\": \"%s_%s\"}}",
                       CASES[i / 2].type, i % 2 ? "be" : "le");
        assert_true(open_capture(put_file("typed.sigmf-meta", meta, strlen(meta))));
        assert_int_equal(read_samples(), 1);
        assert_near(crealf(first[0]), 0.5 + CASES[i / 2].step / 2, 1e-7);
        assert_near(cimagf(first[0]), -1 + CASES[i / 2].step / 2, 1e-7);
    }
}

static const char META[] =
    "\xef\xbb\xbf{\"global\": {\"core:datatype\": \"ci8\", \"core:trailing_bytes\": 3, "
    "\"core:sample_rate\": null}, \"captures\": ["
    "{\"core:sample_start\": 0, \"core:header_bytes\": 3, \"core:frequency\": 1e8},"
    "{\"core:sample_start\": 2, \"core:header_bytes\": 1, \"core:frequency\": 1.01e8}]}";
static const char DATA[] = "HHH\1\2\3\4H\5\6TTT";

static void assert_gives_only_the_samples(const char *path)
{
    assert_true(open_capture(path));
    for (int pass = 0; pass < 2; pass++) {
        assert_int_equal(read_samples(), 2);
        assert_true(first[0] == hl_complex(1, 2) / 128 && playback.retuned_hz == 0);
        assert_int_equal(read_samples(), 1);
        assert_true(first[0] == hl_complex(5, 6) / 128 && playback.retuned_hz == 1e6);
        assert_int_equal(read_samples(), 0);
        assert_false(was_cut());
        assert_true(hl_playback_rewind(&playback, NULL));
    }
}

static void headers_and_trailers_are_skipped(void **state)
{
    (void)state;
    put_file("framed.sigmf-data", BYTES(DATA));
    assert_gives_only_the_samples(put_file("framed.sigmf-meta", BYTES(META)));
}

static void sdrangel_may_leave_out_a_start_of_zero(void **state)
{
    (void)state;
    put_file("terse.sigmf-data", BYTES("\1\2\3\4\5\6"));
    assert_gives_only_the_samples(put_file(
        "terse.sigmf-meta",
        BYTES("{\"global\": {\"core:datatype\": \"ci8\"}, \"captures\": [{\"core:frequency\": 1e8},"
              "{\"core:sample_start\": 2, \"core:frequency\": 1.01e8}]}")));
}

static void add_member(struct archive *archive, const char *name, const char *bytes, size_t size)
{
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, name);
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, (la_int64_t)size);
    assert_int_equal(archive_write_header(archive, entry), ARCHIVE_OK);
    assert_int_equal(archive_write_data(archive, bytes, size), size);
    archive_entry_free(entry);
}

static void archives_are_read_packed_or_not(void **state)
{
    (void)state;
    static const char *const KINDS[][2] = {{"a.sigmf", ".tar"},
                                           {"a.sigmf.gz", ".tgz"},
                                           {"a.sigmf.xz", ".tar.xz"},
                                           {"a.sigmf.zip", ".zip"}};
    for (int i = 0; i < HL_COUNT(KINDS); i++) {
        struct archive *archive = archive_write_new();
        assert_int_equal(archive_write_set_format_filter_by_ext(archive, KINDS[i][1]), ARCHIVE_OK);
        assert_int_equal(archive_write_open_filename(archive, scratch_path(KINDS[i][0])),
                         ARCHIVE_OK);
        add_member(archive, "x/._x.sigmf-meta", BYTES("attributes"));
        add_member(archive, "y/y.sigmf-data", BYTES("other samples"));
        add_member(archive, "x/x.sigmf-data", BYTES(DATA));
        add_member(archive, "x/x.sigmf-meta", BYTES(META));
        add_member(archive, "y/y.sigmf-meta", BYTES(META));
        assert_int_equal(archive_write_free(archive), ARCHIVE_OK);
        assert_gives_only_the_samples(scratch_path(KINDS[i][0]));
        assert_int_equal(playback.recordings, 2);
    }
    assert_gives_only_the_samples(scratch_path("a"));
    assert_int_equal(truncate(scratch_path("a.sigmf"), 2100), 0);
    assert_false(open_capture(scratch_path("a.sigmf")));
    assert_contains(error.text, "cut short");
}

#define RIFF "RIFF\0\0\0\0WAVE"
#define RATE "\0\x9f\x24\0"          /* 2.4 MS/s */
#define FREQUENCY "\x80\x50\xde\x19" /* 434 MHz */
#define FMT(tag, tracks, frame, bits)                                                              \
    "fmt \x10\0\0\0" tag "\0" tracks "\0" RATE "\0\0\0\0" frame "\0" bits "\0"
#define FMT16 FMT("\1", "\2", "\4", "\x10")
#define EIGHT "\0\0\0\0\0\0\0\0"
#define AUXI "auxi\x28\0\0\0" EIGHT EIGHT EIGHT EIGHT FREQUENCY "\0\0\0\1"
#define TWO "\0\x40\0\x80\0\x40\0\x80"
#define DATA16 "data\x08\0\0\0" TWO

static void wav_files_give_their_samples_whatever_their_sizes_say(void **state)
{
    (void)state;
    static const struct {
        const char *bytes;
        size_t size;
        int count;
        bool has_frequency, is_cut;
    } CASES[] = {
        {BYTES(RIFF FMT16 AUXI DATA16), 2, true, false},
        {BYTES(RIFF FMT16 DATA16 "LIST\3\0\0\0odd\0" AUXI), 2, true, false},
        {BYTES(RIFF "JUNK\1\0\0\0j\0" FMT16 "note\1\0\0\0n" DATA16), 2, false, false},
        {BYTES(RIFF FMT16 "auxi\x20\0\0\0<a RadioCenterFreq=\"434000000\"/>" DATA16), 2, true,
         false},
        /* The recorder was killed, wrote to a pipe, last wrote its size long ago, or was cut. */
        {BYTES(RIFF FMT16 "data\0\0\0\0" TWO), 2, false, false},
        {BYTES(RIFF FMT16 "data\xff\xff\xff\xff" TWO), 2, false, false},
        {BYTES(RIFF FMT16 "data\0\xf0\xff\x7f" TWO), 2, false, false},
        {BYTES(RIFF FMT16 "data\xfc\xef\xff\x7f" TWO), 2, false, false},
        {BYTES(RIFF FMT16 DATA16 TWO TWO), 6, false, false},
        {BYTES(RIFF FMT16 "data\x10\0\0\0" TWO), 2, false, true},
        {BYTES("RF64\xff\xff\xff\xffWAVEds64\x10\0\0\0" EIGHT "\x08\0\0\0\0\0\0\0" FMT16
               "data\xff\xff\xff\xff" TWO AUXI),
         2, true, false},
        {BYTES("RIFX\0\0\0\0WAVEfmt \0\0\0\x10\0\1\0\2\0\x24\x9f\0\0\0\0\0\0\4\0\x10"
               "data\0\0\0\4\x40\0\x80\0"),
         1, false, false},
        {BYTES(RIFF FMT("\1", "\2", "\2", "\x08") "data\2\0\0\0\xc0\0"), 1, false, false},
        {BYTES(RIFF FMT("\1", "\2", "\6", "\x18") "data\6\0\0\0\0\0\x40\0\0\x80"), 1, false, false},
        {BYTES(RIFF FMT("\1", "\4", "\x08", "\x10") DATA16), 1, false, false},
        {BYTES(RIFF "fmt \x28\0\0\0\xfe\xff\2\0" RATE "\0\0\0\0\x08\0\x20\0" EIGHT
                    "\3\0\0\0\0\0\0\0" EIGHT "data\x08\0\0\0\0\0\0\x3f\0\0\x80\xbf"),
         1, false, false}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        assert_true(open_capture(put_file("misnamed.cs8", CASES[i].bytes, CASES[i].size)));
        assert_true(playback.metadata.sample_rate_hz == 2.4e6);
        assert_int_equal(playback.metadata.frequency_hz == 434e6, CASES[i].has_frequency);
        assert_int_equal(read_samples(), CASES[i].count);
        assert_near(cabsf(CHANNELS[playback.metadata.channels - 1][0] - hl_complex(0.5F, -1)), 0,
                    0.006);
        assert_int_equal(read_samples(), 0);
        assert_int_equal(was_cut(), CASES[i].is_cut);
    }
}

static void a_pipe_can_be_read_twice(void **state)
{
    (void)state;
    int ends[2];
    char path[32];
    assert_int_equal(pipe(ends), 0);
    assert_true(write(ends[1], BYTES(RIFF FMT16 AUXI "data\0\0\0\0" TWO)) > 0);
    (void)snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    assert_int_equal(close(ends[1]), 0);
    assert_true(open_capture(path) && playback.source.is_pipe);
    assert_int_equal(read_samples(), 2);
    assert_true(hl_playback_rewind(&playback, NULL));
    first[1] = 0;
    assert_int_equal(read_samples(), 2);
    assert_true(first[1] == hl_complex(0.5F, -1));
    assert_int_equal(close(ends[0]), 0);
}

static void sdrangels_header_is_read(void **state)
{
    (void)state;
    assert_true(
        open_capture(put_file("a.sdriq", BYTES(RATE FREQUENCY "\0\0\0\0" EIGHT "\x18\0\0\0" EIGHT
                                                              "\0\0\x40\0\0\0\x80\xff"))));
    assert_true(playback.metadata.sample_rate_hz == 2.4e6 &&
                playback.metadata.frequency_hz == 434e6);
    assert_int_equal(read_samples(), 1);
    assert_true(first[0] == hl_complex(0.5F, -1) / 256);
}

static void files_without_iq_are_refused_by_cause(void **state)
{
    (void)state;
    static const char SILENCE[4096] = {0};
    static const struct {
        const char *name, *bytes;
        size_t size;
        const char *cause;
    } CASES[] = {{"a.wav", BYTES(RIFF FMT("\1", "\1", "\2", "\x10") DATA16), "not the audio"},
                 {"a.wav", BYTES(RIFF FMT("\x55", "\2", "\4", "\x10") DATA16), "coding 85"},
                 {"a.wav", BYTES(RIFF DATA16), "no chunk 'fmt '"},
                 {"a.wav", BYTES(RIFF FMT16 "dat"), "cut short"},
                 {"a.wav", BYTES(TWO TWO), "give --format"},
                 {"a.dat", SILENCE, sizeof SILENCE, "give --format"},
                 {"a.sdriq", BYTES(TWO), "SDRangel"}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        assert_false(open_capture(put_file(CASES[i].name, CASES[i].bytes, CASES[i].size)));
        assert_contains(error.text, CASES[i].cause);
        assert_true(error.bad_usage);
    }
}

static void names_give_rate_and_frequency(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        hl_sample_format format;
        double rate_hz, frequency_hz;
    } CASES[] = {
        {"9MHz/old_gqrx_20260101_120000_434000000_2400000_fc.raw", HL_SAMPLES_CF32, 2.4e6, 434e6},
        {"gqrx_20260101_120000_434000000_2400000_fc.sigmf-meta", HL_SAMPLES_UNKNOWN, 2.4e6, 434e6},
        {"SDRSharp_20260101_120000Z_434000000Hz_IQ.wav", HL_SAMPLES_UNKNOWN, 0, 434e6},
        {"HDSDR_20260101_120000Z_434000kHz_RF.wav", HL_SAMPLES_UNKNOWN, 0, 434e6},
        {"baseband_2450000000Hz_12-00-00_01-01-2026.wav", HL_SAMPLES_UNKNOWN, 0, 2.45e9},
        {"01-Jan-2026 120000.000 433.920MHz.wav", HL_SAMPLES_UNKNOWN, 0, 433.92e6},
        {"2026-01-01_12-00-00_6000000SPS_434000000Hz.s16", HL_SAMPLES_CS16, 6e6, 434e6},
        {"g001_433.92M_2400k.cu8", HL_SAMPLES_CU8, 2.4e6, 433.92e6},
        {"RTL-SDR-20260101_120000-433_920MHz-2_4MSps-2MHz.complex16s", HL_SAMPLES_CS8, 2.4e6,
         433.92e6},
        {"first_20k_of_5M.cf32", HL_SAMPLES_CF32, 0, 0}};
    for (int i = 0; i < HL_COUNT(CASES); i++) {
        hl_name_facts facts = hl_read_file_name(CASES[i].name);
        assert_int_equal(facts.format, CASES[i].format);
        assert_near(fmax(facts.sample_rate_hz, 0), CASES[i].rate_hz, 0);
        assert_near(fmax(facts.frequency_hz, 0), CASES[i].frequency_hz, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_complex_type_of_sigmf_is_read_in_either_order),
        cmocka_unit_test(headers_and_trailers_are_skipped),
        cmocka_unit_test(sdrangel_may_leave_out_a_start_of_zero),
        cmocka_unit_test(archives_are_read_packed_or_not),
        cmocka_unit_test(wav_files_give_their_samples_whatever_their_sizes_say),
        cmocka_unit_test(a_pipe_can_be_read_twice),
        cmocka_unit_test(sdrangels_header_is_read),
        cmocka_unit_test(files_without_iq_are_refused_by_cause),
        cmocka_unit_test(names_give_rate_and_frequency),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    hl_playback_close(&playback);
    return failures;
}
