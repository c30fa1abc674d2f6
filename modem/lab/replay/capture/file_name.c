#include "modem/lab/replay/capture/file_name.h"

#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define LARGEST_HZ 1e12
#define LEAST_HZ 1e3

/* Reads digits with at most one `point` among them. Returns NULL if there are none. */
static const char *read_number(const char *text, char point, double *value)
{
    size_t whole = strspn(text, DIGITS);
    size_t decimals = whole && text[whole] == point ? strspn(text + whole + 1, DIGITS) : 0;
    size_t length = whole + (decimals ? decimals + 1 : 0);
    *value = 0;
    for (size_t index = 0; index < length; index++)
        if (index != whole)
            *value = 10 * *value + (text[index] - '0');
    *value /= pow(10, (double)decimals);
    return whole ? text + length : NULL;
}

static const char *after(const char *text, const char *word)
{
    return text && !strncasecmp(text, word, strlen(word)) ? text + strlen(word) : NULL;
}

static const char *after_number(const char *text, double *value)
{
    return text ? read_number(text, '.', value) : NULL;
}

/* The first value of a kind wins: a bandwidth may follow the frequency. */
static void take(double *fact, double value_hz)
{
    if (isnan(*fact) && value_hz >= LEAST_HZ && value_hz < LARGEST_HZ)
        *fact = round(value_hz);
}

/* gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, to which people add words at either end. */
static void read_gqrx(const char *name, hl_name_facts *facts)
{
    double fields[4] = {0};
    const char *at = after(strstr(name, "gqrx_"), "gqrx");
    for (int index = 0; index < HL_COUNT(fields); index++)
        at = after_number(after(at, "_"), &fields[index]);
    if (!at)
        return;
    take(&facts->frequency_hz, fields[2]);
    take(&facts->sample_rate_hz, fields[3]);
    /* gqrx gives its SigMF files the same stem. */
    const char *extension = strrchr(at, '.');
    if (after(at, "_fc") && extension && !strcasecmp(extension, ".raw"))
        facts->format = HL_SAMPLES_CF32;
}

/* A number with its unit, as in 434000kHz or 2.4Msps; or rtl_433's pair, as in 433.92M_2400k. */
static void read_quantity(const char *unit, double value, hl_name_facts *facts)
{
    double rate_khz = 0;
    const char *pair_end = after(after_number(after(unit, "M_"), &rate_khz), "k.");
    double scale = after(unit, "k") ? 1e3 : after(unit, "M") ? 1e6 : after(unit, "G") ? 1e9 : 1;
    unit += scale > 1;
    if (pair_end || after(unit, "Hz"))
        take(&facts->frequency_hz, value * scale);
    if (pair_end || after(unit, "sps"))
        take(&facts->sample_rate_hz, pair_end ? rate_khz * 1e3 : value * scale);
}

hl_name_facts hl_read_file_name(const char *path)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    hl_name_facts facts = {hl_sample_format_of_path(name), NAN, NAN};
    read_gqrx(name, &facts);
    /* Universal Radio Hacker writes 2_4MSps. */
    char point = strstr(name, ".complex") && strstr(name, "Sps-") ? '_' : '.';
    for (const char *at = name; *at;) {
        double value = 0;
        const char *unit = read_number(at, point, &value);
        if (unit)
            read_quantity(unit, value, &facts);
        at = unit ? unit : at + 1;
    }
    return facts;
}
