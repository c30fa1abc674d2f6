#include "modem/config/number.h"

#include "modem/config/spelling.h"
#include "phy/base/decimal.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DIGITS = 64, MAX_EXPONENT = 9999, GROUP_DIGITS = 3 };

/* A unit is ten to the `exponent` of the unit that names its family. */
static const struct {
    const char *label;
    hl_unit family;
    int exponent;
    const char *example;
} UNITS[] = {
    [HL_UNIT_NONE] = {"", HL_UNIT_NONE, 0, "4"},
    [HL_UNIT_SHARE] = {"", HL_UNIT_SHARE, 0, "0.1 or 10%"},
    [HL_UNIT_BITS] = {" bits", HL_UNIT_BITS, 0, "960"},
    [HL_UNIT_DB] = {" dB", HL_UNIT_DB, 0, "9.5 or -3 dB"},
    [HL_UNIT_PPM] = {" ppm", HL_UNIT_PPM, 0, "10 or -2.5 ppm"},
    [HL_UNIT_KMH] = {" km/h", HL_UNIT_KMH, 0, "30 or 30 km/h"},
    [HL_UNIT_HZ] = {"", HL_UNIT_HZ, 0, "2.45G, 2450 MHz or 2.45e9"},
    [HL_UNIT_MHZ] = {" MHz", HL_UNIT_HZ, 6, "10 or 1.25 MHz"},
    [HL_UNIT_S] = {" s", HL_UNIT_S, 0, "10, 500 ms or 5 min"},
    [HL_UNIT_MS] = {" ms", HL_UNIT_S, -3, "5 or 2.5 ms"},
    [HL_UNIT_US] = {" us", HL_UNIT_S, -6, "3 or 0.5 us"},
};

typedef struct {
    const char *name;
    hl_unit family;
    int exponent;
    double factor;
} suffix;

static const suffix SUFFIXES[] = {
    {"%", HL_UNIT_SHARE, -2, 1}, {"bit", HL_UNIT_BITS, 0, 1}, {"bits", HL_UNIT_BITS, 0, 1},
    {"db", HL_UNIT_DB, 0, 1},    {"ppm", HL_UNIT_PPM, 0, 1},  {"km/h", HL_UNIT_KMH, 0, 1},
    {"kmh", HL_UNIT_KMH, 0, 1},  {"kph", HL_UNIT_KMH, 0, 1},  {"m/s", HL_UNIT_KMH, 0, 3.6},
    {"hz", HL_UNIT_HZ, 0, 1},    {"k", HL_UNIT_HZ, 3, 1},     {"khz", HL_UNIT_HZ, 3, 1},
    {"m", HL_UNIT_HZ, 6, 1},     {"mhz", HL_UNIT_HZ, 6, 1},   {"g", HL_UNIT_HZ, 9, 1},
    {"ghz", HL_UNIT_HZ, 9, 1},   {"ns", HL_UNIT_S, -9, 1},    {"us", HL_UNIT_S, -6, 1},
    {"ms", HL_UNIT_S, -3, 1},    {"s", HL_UNIT_S, 0, 1},      {"sec", HL_UNIT_S, 0, 1},
    {"min", HL_UNIT_S, 0, 60},   {"h", HL_UNIT_S, 0, 3600},
};

/* digits * 10^exponent. */
typedef struct {
    char digits[MAX_DIGITS + 2];
    int length;
    long exponent;
} decimal;

const char *hl_unit_label(hl_unit unit)
{
    return UNITS[unit].label;
}

static int count_digits(const char *text)
{
    return (int)strspn(text, "0123456789");
}

static int take_digits(const char **at, decimal *number)
{
    int count = 0;
    for (; hl_is_digit(**at) && number->length <= MAX_DIGITS; count++)
        number->digits[number->length++] = *(*at)++;
    return count;
}

/* Two separators or more, as in 2,450,000,000, cannot be a decimal mark. */
static void take_groups(const char **at, decimal *number)
{
    char separator = **at;
    if (!separator || !strchr(",._' ", separator))
        return;
    int groups = 0;
    for (const char *group = *at; *group == separator && count_digits(group + 1) == GROUP_DIGITS;
         group += GROUP_DIGITS + 1)
        groups++;
    for (int group = 0; groups > 1 && group < groups; group++) {
        ++*at;
        take_digits(at, number);
    }
}

static void take_exponent(const char **at, decimal *number)
{
    if (**at != 'e' || !hl_is_digit((*at)[1 + ((*at)[1] == '-' || (*at)[1] == '+')]))
        return;
    char *end = NULL;
    long exponent = strtol(*at + 1, &end, 10);
    number->exponent += (long)fmax(-MAX_EXPONENT, fmin((double)exponent, MAX_EXPONENT));
    *at = end;
}

static bool find_suffix(const char *name, hl_unit unit, suffix *found)
{
    *found = (suffix){"", unit, UNITS[unit].exponent, 1};
    for (int i = 0; i < HL_COUNT(SUFFIXES); i++)
        if (SUFFIXES[i].family == UNITS[unit].family && strcmp(SUFFIXES[i].name, name) == 0)
            *found = SUFFIXES[i];
    return !*name || *found->name;
}

bool hl_number_parse(const char *text, hl_unit unit, double *value, hl_error *error)
{
    const char *at = text + (*text == '-' || *text == '+');
    decimal number = {.digits = {*text == '-' ? '-' : '+'}, .length = 1};
    int whole = take_digits(&at, &number);
    bool below_one = whole == 1 && number.digits[1] == '0';
    if (whole > 0 && whole <= GROUP_DIGITS)
        take_groups(&at, &number);
    bool comma = *at == ',' && whole > 0 && hl_is_digit(at[1]);
    int decimals = 0;
    if (*at == '.' || comma) {
        at++;
        decimals = take_digits(&at, &number);
    }
    number.exponent = -decimals;
    take_exponent(&at, &number);
    at += strspn(at, " ");
    suffix given;
    if (whole + decimals == 0 || !find_suffix(at, unit, &given))
        return hl_refuse(error, "'%.40s' is not a number that fits here; write one such as %s",
                         text, UNITS[unit].example);
    /* 2,45 GHz and 0,125 are plain. 2,450 may be thousands, and a bare 5,10 a list. */
    if (comma && !below_one && (decimals == GROUP_DIGITS || !*at))
        return hl_refuse(error,
                         "the comma in '%.40s' could mean decimals, thousands or a list; write "
                         "one number, with a point for decimals",
                         text);
    /* The unit goes into the exponent, so that 2.45G is exactly 2.45e9. */
    char scientific[sizeof number.digits + HL_NUMBER_SIZE];
    (void)snprintf(scientific, sizeof scientific, "%se%ld", number.digits,
                   number.exponent + given.exponent - UNITS[unit].exponent);
    *value = hl_scan_number(scientific, NULL) * given.factor + 0.0;
    return isfinite(*value) || hl_refuse(error, "'%.40s' is too large", text);
}

static const char *shortest(double value, bool is_float, char text[HL_NUMBER_SIZE])
{
    for (int digits = is_float ? FLT_DIG : DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        (void)snprintf(text, HL_NUMBER_SIZE, "%.*g", digits, value + 0.0);
        if ((is_float ? strtof(text, NULL) : strtod(text, NULL)) == value)
            break;
    }
    /* Whatever else printf wrote between the digits is the locale's decimal mark. */
    char *mark = text + strspn(text, "+-0123456789e");
    size_t mark_length = strcspn(mark, "0123456789");
    if (mark_length > 0) {
        *mark = '.';
        memmove(mark + 1, mark + mark_length, strlen(mark + mark_length) + 1);
    }
    return text;
}

const char *hl_number_format(double value, hl_unit unit, char text[HL_NUMBER_SIZE])
{
    static const struct {
        double scale;
        char letter;
    } prefixes[] = {{1e9, 'G'}, {1e6, 'M'}, {1e3, 'k'}};
    for (int i = 0; unit == HL_UNIT_HZ && i < HL_COUNT(prefixes); i++) {
        if (fabs(value) < prefixes[i].scale || value != floor(value))
            continue;
        size_t length = strlen(shortest(value / prefixes[i].scale, false, text));
        text[length] = prefixes[i].letter;
        text[length + 1] = '\0';
        return text;
    }
    return shortest(value, false, text);
}

const char *hl_float_format(float value, char text[HL_NUMBER_SIZE])
{
    return shortest(value, true, text);
}
