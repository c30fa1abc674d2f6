/* A file as people type and save it gives the clean file's result, or its line and the cause. */
#include "tests/modem/config/requests.h"

#include "phy/base/random.h"

#include <locale.h>

static const char CLEAN[] = "[radio]\nfrequency = 2450000000\n[channel]\nsnr = -2.5\n"
                            "[harq]\nscheme = chase,stc\nmax-tx = 3\nantennas = 4x2\n"
                            "always-retransmit = yes\nsend = My File#1.bin\n";

static void assert_as_clean(const char *bytes, size_t size)
{
    hl_config clean = accepted(parse_text(DEMO, CLEAN));
    assert_true(clean.radio.frequency_hz == 2.45e9 && clean.channel.snr_db == -2.5);
    assert_string_equal(clean.send_path, "My File#1.bin");
    hl_config got = accepted(parse_bytes(DEMO, bytes, size));
    assert_same_config(&got, &clean, bytes);
}

/* The clean file, with `line` in place of the one that starts with `key`. */
static void assert_line_as_clean(const char *key, const char *line)
{
    const char *start = strstr(CLEAN, key);
    char *text = NULL;
    int size = asprintf(&text, "%.*s%s%s", (int)(start - CLEAN), CLEAN, line, strchr(start, '\n'));
    assert_as_clean(text, (size_t)size);
    free(text);
}

static void lines_as_typed(void **state)
{
    (void)state;
    static const char *const forms[][2] = {
        {"frequency", "frequency = 2.45G"},
        {"frequency", "Frequency=2450 MHz"},
        {"frequency", "FREQUENCY : 2.45E+9"},
        {"frequency", "frequency = 2,45 GHz"},
        {"frequency", "frequency = 2,450,000,000"},
        {"frequency", "frequency = 2 450 000 kHz"},
        {"frequency", "frequency = 2.45\u00a0ghz"},
        {"snr", "   snr = -2.5   # a comment = with 'quotes"},
        {"snr", "\tsnr\t=\t-2.5 dB\t; a comment"},
        {"snr", "snr = \u22122.5"},
        {"snr", "snr = \"-2.5\"# comment"},
        {"snr", "snr = -2.5\nsnr = -25e-1"},
        {"snr", "# Latin-1: \xe9\xb5\n  ; indented\n\n--snr=-2.5"},
        {"[harq]", " [ HARQ ]  # a comment"},
        {"scheme", "scheme = Chase , STC"},
        {"scheme", "scheme = 'chase,stc'"},
        {"scheme", "scheme = \u201cchase, stc\u201d"},
        {"scheme", "scheme = chase\uff0c\uff33\uff54c"},
        {"max-tx", "max_tx = 3.0"},
        {"max-tx", "Max Tx = +3"},
        {"antennas", "antennas = 4 \u00d7 2"},
        {"antennas", "antennas = 4X2"},
        {"always", "alwaysRetransmit = TRUE"},
        {"always", "always-retransmit = On"},
        {"send", "send = \"My File#1.bin\" ; comment"},
    };
    for (int i = 0; i < HL_COUNT(forms); i++)
        assert_line_as_clean(forms[i][0], forms[i][1]);
}

static void long_lines(void **state)
{
    (void)state;
    char line[6000];
    (void)snprintf(line, sizeof line, "# %0*d snr = 7\nsnr = %*s # %0*d", 1000, 0, 2000, "-2.5",
                   2000, 0);
    assert_line_as_clean("snr", line);
    (void)snprintf(line, sizeof line, "device = %0*d", HL_TEXT_SIZE - 1, 0);
    hl_config config = accepted(parse_text(DEMO, line));
    assert_string_equal(config.radio.device, line + strlen("device = "));
    (void)snprintf(line, sizeof line, "device = %0*d", HL_TEXT_SIZE, 0);
    assert_refused(parse_text(DEMO, line), ":1: device: the value is over the limit of 1023");
}

typedef struct {
    const char *mark;
    int mark_size, unit_size, ascii_byte;
} encoding;

static size_t encode_clean(encoding as, const char *line_end, char *bytes)
{
    memcpy(bytes, as.mark, (size_t)as.mark_size);
    char *out = bytes + as.mark_size;
    for (const char *at = CLEAN; *at; at++) {
        const char one[] = {*at, 0};
        for (const char *part = *at == '\n' ? line_end : one; *part; out += as.unit_size)
            out[as.ascii_byte] = *part++;
    }
    return (size_t)(out - bytes);
}

static void encodings_and_line_ends(void **state)
{
    (void)state;
    static const encoding encodings[] = {{"", 0, 1, 0},
                                         {"\xef\xbb\xbf", 3, 1, 0},
                                         {"\xff\xfe", 2, 2, 0},
                                         {"\xfe\xff", 2, 2, 1},
                                         {"", 0, 2, 0},
                                         {"", 0, 2, 1},
                                         {"\xff\xfe\0\0", 4, 4, 0},
                                         {"\0\0\xfe\xff", 4, 4, 3}};
    static const char *const line_ends[] = {"\n", "\r\n", "\r", " \r\r\n"};
    for (int i = 0; i < HL_COUNT(encodings); i++) {
        for (int end = 0; end < HL_COUNT(line_ends); end++) {
            char bytes[2048] = {0};
            assert_as_clean(bytes, encode_clean(encodings[i], line_ends[end], bytes));
        }
    }
    assert_as_clean(CLEAN, strlen(CLEAN) - 1);
    static const char wide[] = "\xff\xfes\0e\0n\0d\0=\0\xe9\0";
    hl_config config = accepted(parse_bytes(DEMO, wide, sizeof wide - 1));
    assert_string_equal(config.send_path, "\u00e9");
    assert_refused(parse_bytes(DEMO, wide, sizeof wide - 2), "save it as UTF-8");
}

/* test_locale.sh provides the locale. */
static void a_locale_with_a_decimal_comma(void **state)
{
    (void)state;
    const char *name = getenv("COMMA_LOCALE");
    if (!name)
        skip();
    assert_non_null(setlocale(LC_ALL, name));
    assert_string_equal(localeconv()->decimal_point, ",");
    assert_line_as_clean("frequency", "FREQUENCY = 2.45 GHz");
    assert_line_as_clean("always", "ALWAYS-RETRANSMIT = YES");
    char text[HL_NUMBER_SIZE];
    assert_string_equal(hl_number_format(-1.25e-7, HL_UNIT_DB, text), "-1.25e-07");
    assert_string_equal(hl_number_format(2.45e9, HL_UNIT_HZ, text), "2.45G");
    assert_non_null(setlocale(LC_ALL, "C"));
}

static void doubts_get_the_line_and_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\r\n\r\nfrequency = 2,450 MHz", ":3: frequency: the comma in"},
        {"speed = 3,30", ":1: speed: the comma in"},
        {"snr = 1\n\nSNR = 2", ":3: snr has another value on line 1"},
        {"snr = 1\n  2", ":2: write the line as key = value"},
        {"[radio\nsnr = x", ":1: write the line as key = value"},
        {"# x\nantenas = 2x2", ":2: there is no key 'antenas'; did you mean antennas?"},
        {"scheme = sic", ":1: scheme: there is no scheme 'sic'; did you mean sicc?"},
        {"send = \"a", ":1: the quote is never closed"},
        {"send = 'a' b", ":1: 'b' follows the closing quote"},
        {"snr = # none", ":1: snr: the value is empty"},
        {"send = caf\xe9", ":1: the value is in an old code page"},
        {"json = maybe", "use yes or no"},
    };
    for (int i = 0; i < HL_COUNT(cases); i++) {
        outcome result = parse_text(DEMO, cases[i][0]);
        assert_refused(result, cases[i][1]);
        assert_refused(result, "/dev/fd/");
    }
    assert_refused(parse_bytes(DEMO, "snr = 1\n\0x", 10), "binary");
    assert_refused(parse(DEMO, ARGUMENTS("--config", "/dev/zero")), "over the limit of 1 MiB");
}

static void damaged_files_are_read_or_refused(void **state)
{
    (void)state;
    static const char bytes[] = "=:#;'\"[]\n\r ,.-e\xe2\x80\xff";
    hl_random random = {1};
    int refusals = 0;
    for (int round = 0; round < 300; round++) {
        char text[sizeof CLEAN];
        memcpy(text, CLEAN, sizeof text);
        for (int i = 0; i < 2; i++)
            text[hl_random_below(&random, sizeof CLEAN - 1)] =
                bytes[hl_random_below(&random, sizeof bytes - 1)];
        outcome result = parse_text(DEMO, text);
        if (!result.accepted)
            assert_refused(result, "/dev/fd/");
        refusals += !result.accepted;
    }
    assert_in_range(refusals, 150, 299);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_as_typed),
        cmocka_unit_test(long_lines),
        cmocka_unit_test(encodings_and_line_ends),
        cmocka_unit_test(a_locale_with_a_decimal_comma),
        cmocka_unit_test(doubts_get_the_line_and_the_cause),
        cmocka_unit_test(damaged_files_are_read_or_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
